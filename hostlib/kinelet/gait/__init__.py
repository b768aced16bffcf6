"""Walking: steps, the centre of mass, ground force and stability, from the pelvis and the feet."""

from kinelet.gait.analysis import analyze_gait
from kinelet.gait.methods import METHODS
from kinelet.gait.result import Gait
from kinelet.gait.walk import Walk

__all__ = ["METHODS", "Gait", "Walk", "analyze_gait"]
