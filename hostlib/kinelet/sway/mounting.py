"""Functional calibration: each sensor's vertical and anteroposterior axes, from standing and squats."""

import numpy as np

from kinelet.common.arrays import Array
from kinelet.inertial.axes import hinge_axis
from kinelet.inertial.strapdown import track
from kinelet.streams import Imu
from kinelet.sway.phases import Phases

LEAST_TURN_RAD = np.radians(1.0)
"""A segment that tips less than this on the way down does not show its axis."""
STANDING_S, SETTING_OFF_S = 4.0, 3.5
"""Tracked before a walk starts, and after."""
SWAYING_MPS = 0.05
"""How far from rest the standing pelvis may be."""
LEAST_SPEED_MPS = 0.2


def up_axis(imu: Imu, phases: Phases) -> Array:
    gravity_mps2 = imu.acc_mps2[phases.upright].mean(axis=0)
    return np.asarray(gravity_mps2 / np.linalg.norm(gravity_mps2))


def forward_axis(placement: str, imu: Imu, rate_hz: float, phases: Phases) -> Array | None:
    """The segment's forward in the sensor's axes, or None where no movement shows it."""
    up = up_axis(imu, phases)
    gyr_radps = imu.gyr_radps - np.median(imu.gyr_radps[phases.task], axis=0)
    if phases.bending is not None:
        # On the way down, pelvis and shanks tip forward, which is about left, and thighs backward.
        hinge = hinge_axis(gyr_radps[phases.bending], up)
        turn_rad = (gyr_radps[phases.descent] @ hinge).sum() / rate_hz
        if abs(turn_rad) > LEAST_TURN_RAD:
            return np.asarray(np.cross(hinge, up) * np.sign(turn_rad) * (-1 if "thigh" in placement else 1))
    if phases.walking is None:
        return None
    if placement == "pelvis":
        return _setting_off(imu, rate_hz, phases.walking)
    # A leg swings forward, which is about right, faster than it travels back.
    hinge = hinge_axis(gyr_radps[phases.walking], up)
    return np.asarray(np.cross(hinge, up) * -np.sign(np.sum((gyr_radps[phases.walking] @ hinge) ** 3)))


def _setting_off(pelvis: Imu, rate_hz: float, walking: slice) -> Array | None:
    """The direction in which the wearer walks away."""
    still, moving = round(STANDING_S * rate_hz), round(SETTING_OFF_S * rate_hz)
    resting_mps = np.repeat([SWAYING_MPS, np.inf], [still, moving])
    path = track(pelvis[walking.start - still : walking.start + moving], rate_hz, resting_mps)
    velocity_mps = path.velocity_mps[-round(rate_hz) :].mean(axis=0) * [1, 1, 0]
    speed_mps = np.linalg.norm(velocity_mps)
    return path.rotation[still].T @ velocity_mps / speed_mps if speed_mps > LEAST_SPEED_MPS else None
