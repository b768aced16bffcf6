"""Events and height from a sensor on the trunk."""

from kinelet.daily.analysis import analyze_daily
from kinelet.daily.result import Daily
from kinelet.daily.tuning import Tuning

__all__ = ["Daily", "Tuning", "analyze_daily"]
