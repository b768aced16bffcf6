"""What happens when in a balance test: a calibration movement, the standing task, and any walking."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from kinelet.common.arrays import Array
from kinelet.common.signals import Mask, integral, moving_mean, runs, squared
from kinelet.daily.walks import find_walking
from kinelet.errors import NotAnalysable
from kinelet.streams import Imu, Stream

# Anatomy.
FOOT_SWING_RADPS = 1.5
"""A swinging foot turns at several radians a second."""
STEP_S = 1.0
"""In walking, one foot swings within this of the other."""
SETTLING_S = 1.5
"""The body shifts its weight for so long before a first step, and after a last."""

# The test as docs/clinical-tests.md asks for it, with room to spare.
UPRIGHT_S = 2.0
"""Of the standing before the calibration movement."""
LONGEST_PAUSE_S = 2.0
"""Squats that follow each other within this time are one movement."""
SHALLOWEST_DIP_M = 0.03
LONGEST_DESCENT_S = 5.0
SHORTEST_TASK_S = 5.0
SHORTEST_WALK_S = 4.0
"""Of a walk that shows which way is forward. `mounting.SETTING_OFF_S` must fit in it."""

# Fitted on simulated tests only.
MOVING_RADPS, MOVING_MPS2, MOVING_WINDOW_S = 0.05, 0.1, 0.3
"""Means over this window lie below these in quiet standing, and above them in a shallow squat."""
PUSH_WINDOW_S, CLEAR_PUSH_SHARE = 0.5, 1 / 3
"""A push up or down is clear when its mean over this window reaches this share of the strongest."""


@dataclass(frozen=True)
class Phases:
    task: slice
    upright: slice
    """Quiet standing, which shows each segment's long axis."""
    bending: slice | None
    """Squats, or sitting down and rising."""
    descent: slice | None
    """The first half of the way down."""
    walking: slice | None
    """What follows the task, if that is a walk."""


def find_phases(imus: Mapping[str, Imu], rate_hz: float, recorded: Mask) -> Phases:
    stepping = _stepping(imus, rate_hz)
    standing = recorded & ~stepping
    bending, descent = _calibration(imus["pelvis"], rate_hz, standing)
    task = _longest(standing)
    if bending is not None:
        standing[: bending.stop] = False
        if (after := _longest(standing)).stop - after.start >= SHORTEST_TASK_S * rate_hz:
            task = after
    if task.stop - task.start < SHORTEST_TASK_S * rate_hz:
        raise NotAnalysable(f"no sway test: the wearer never stands in one place for {SHORTEST_TASK_S:g} s")
    upright = task
    if bending is not None:
        upright = slice(max(0, bending.start - round(UPRIGHT_S * rate_hz)), bending.start + 1)
    walks = [slice(first, last) for first, last in runs(stepping) if first == task.stop]
    walking = walks[0] if walks and walks[0].stop - task.stop >= SHORTEST_WALK_S * rate_hz else None
    return Phases(task, upright, bending, descent, walking)


def _longest(mask: Mask) -> slice:
    return slice(*max(runs(mask), key=lambda run: run[1] - run[0], default=(0, 0)))


def _widened(mask: Mask, rate_hz: float, margin_s: float) -> Mask:
    return np.asarray(maximum_filter1d(mask, 2 * round(margin_s * rate_hz) + 1))


def _stepping(imus: Mapping[str, Imu], rate_hz: float) -> Mask:
    """When the trunk's detector finds walking, or both feet swing: a few steps also end a task."""
    pelvis = imus["pelvis"]
    stepping = find_walking(Stream.of(pelvis, rate_hz), "pelvis").covers(pelvis.time_s)
    feet = [imus[foot] for foot in ("left_foot", "right_foot") if foot in imus]
    if len(feet) == 2:
        left, right = (
            _widened(squared(foot.gyr_radps) > FOOT_SWING_RADPS**2, rate_hz, STEP_S) for foot in feet
        )
        stepping |= left & right
    return _widened(stepping, rate_hz, SETTLING_S)


def _movements(pelvis: Imu, rate_hz: float) -> list[slice]:
    turning = moving_mean(pelvis.gyr_radps - np.median(pelvis.gyr_radps, axis=0), rate_hz, MOVING_WINDOW_S)
    lifting = moving_mean(_lift_mps2(pelvis), rate_hz, MOVING_WINDOW_S)
    moving = (squared(turning) > MOVING_RADPS**2) | (np.abs(lifting) > MOVING_MPS2)
    return [slice(*run) for run in runs(_widened(moving, rate_hz, LONGEST_PAUSE_S / 2))]


def _lift_mps2(pelvis: Imu) -> Array:
    """Upward acceleration, which while standing is nearly the change of the specific force's length."""
    force_mps2 = np.sqrt(squared(pelvis.acc_mps2))
    return np.asarray(force_mps2 - np.median(force_mps2))


def _calibration(pelvis: Imu, rate_hz: float, standing: Mask) -> tuple[slice | None, slice | None]:
    """The first movement that lowers the pelvis, with the next if it ends seated; and its descent."""
    movements = _movements(pelvis, rate_hz)
    lift_mps2 = moving_mean(_lift_mps2(pelvis), rate_hz, PUSH_WINDOW_S)
    for index, movement in enumerate(movements):
        bottom = _bottom(lift_mps2[movement][: round(LONGEST_DESCENT_S * rate_hz)])
        down = slice(movement.start, movement.start + bottom + 1)
        # The pelvis rests at both ends of the way down, which takes out an uncalibrated chip's drift.
        height_m = integral(integral(lift_mps2[down] - lift_mps2[down].mean(), rate_hz), rate_hz)
        if height_m[-1] > -SHALLOWEST_DIP_M or not standing[down].all():
            continue
        halfway = down.start + int(np.argmax(height_m < height_m[-1] / 2))
        seated = lift_mps2[down.stop - 1 : movement.stop].min() > CLEAR_PUSH_SHARE * lift_mps2[down].min()
        last = movements[min(index + int(seated), len(movements) - 1)]
        return slice(movement.start, last.stop), slice(down.start, halfway + 1)
    return None, None


def _bottom(lift_mps2: Array) -> int:
    """The middle of the first clear push upward, which ends a descent; 0 if there is none."""
    pushes = runs(lift_mps2 > max(MOVING_MPS2, CLEAR_PUSH_SHARE * lift_mps2.max()))
    return int(pushes[0].sum()) // 2 if len(pushes) else 0
