"""Hip, knee and ankle angles from three or seven IMUs."""

from kinelet.joints.analysis import METHODS, analyze_joints
from kinelet.joints.presets import PRESETS, Preset, load_preset
from kinelet.joints.result import Joints

__all__ = ["METHODS", "PRESETS", "Joints", "Preset", "analyze_joints", "load_preset"]
