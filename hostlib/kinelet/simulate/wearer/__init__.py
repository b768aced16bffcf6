"""A simulated person who wears one IMU and a barometer on the trunk, with exact truth."""

from kinelet.simulate.wearer import scripts
from kinelet.simulate.wearer.script import Script
from kinelet.simulate.wearer.wearer import Wearer

__all__ = ["Script", "Wearer", "scripts"]
