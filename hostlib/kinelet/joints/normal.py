"""What to expect of a knee and an ankle, and how loosely, from the time in the stride alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from kinelet.arrays import Array
from kinelet.gait.signals import Mask, Rows, horizontal, moving_mean, runs
from kinelet.joints.motion import Motion

TOE_OFF_PCT = 60.0
# Percent of the cycle; then the mean and the spread, in degrees, of knee flexion and of dorsiflexion. The
# spread is narrow only where the leg is nearly straight, so that its length says little about the knee.
_NORMAL_WALK = np.array(
    [
        (0, 4, 4, 0, 5),
        (7, 11, 6, -6, 5),
        (15, 16, 7, -1, 5),
        (30, 9, 6, 5, 5),
        (42, 6, 5, 10, 5),
        (50, 12, 7, 10, 6),
        (55, 26, 12, 1, 10),
        (61, 48, 20, -15, 15),
        (71, 62, 25, -8, 12),
        (82, 46, 25, 0, 8),
        (91, 18, 15, 1, 7),
        (97, 4, 6, 0, 6),
        (100, 4, 4, 0, 5),
    ],
    float,
)
_NORMAL = PchipInterpolator(_NORMAL_WALK[:, 0], _NORMAL_WALK[:, 1:])
_ANY_STANCE, _ANY_SWING, _STANDING = np.array([(10, 8, 3, 7), (25, 25, 0, 15), (4, 4, 2, 4)], float)
FULL_STRIDE_M = (0.3, 0.9)
"""Over this range of a stride's length along the foot, the normal walk takes over from any walk."""


@dataclass(frozen=True)
class Expectation:
    """Each (2, n), left then right."""

    knee_rad: Array
    knee_sd_rad: Array
    ankle_rad: Array
    ankle_sd_rad: Array

    def at(self, rows: Rows) -> "Expectation":
        return Expectation(*(values[:, rows] for values in vars(self).values()))

    def widened(self, knee: Array, ankle: Array) -> "Expectation":
        return replace(self, knee_sd_rad=knee * self.knee_sd_rad, ankle_sd_rad=ankle * self.ankle_sd_rad)


def expectation(motion: Motion, normal_gait: bool) -> Expectation:
    standing = standing_share(motion)[:, None]
    legs = []
    for side, contact in enumerate(motion.contact):
        stance = moving_mean(contact.astype(float), motion.rate_hz, 0.2)[:, None]
        walking = stance * _ANY_STANCE + (1 - stance) * _ANY_SWING
        if normal_gait:
            ahead_m = _stride_ahead_m(motion, side)
            # Walking backwards is much like walking forwards, played in reverse (Grasso 1998).
            percent = _cycle_pct(contact)
            normal = _NORMAL(np.where(ahead_m < 0, (TOE_OFF_PCT - percent) % 100, percent))
            walking += np.interp(np.abs(ahead_m), FULL_STRIDE_M, (0, 1))[:, None] * (normal - walking)
        legs.append(walking + standing * (_STANDING - walking))
    return Expectation(*np.radians(legs).transpose(2, 0, 1))


def standing_share(motion: Motion) -> Array:
    """From 0 within a step's double support to 1 when both feet have been down for a second."""
    both_down = moving_mean(np.all(motion.contact, axis=0).astype(float), motion.rate_hz, 1.0)
    return np.asarray(np.clip(2 * both_down - 1, 0, 1) ** 2)


def _stride_ahead_m(motion: Motion, side: int) -> Array:
    """How far the nearest strides carry the foot the way it points."""
    swings = runs(~motion.contact[side])
    count, place_m = len(motion.time_s), horizontal(motion.position_m[1 + side])
    whole = (swings[:, 0] > 0) & (swings[:, 1] < count)
    if not whole.any():
        return np.zeros(count)
    start, end = swings[whole].T
    ahead_m = ((place_m[end] - place_m[start]) * motion.facing[(start + end) // 2].conj()).real
    return np.asarray(np.interp(np.arange(count), swings[whole].ravel(), ahead_m.repeat(2)))


def _cycle_pct(contact: Mask) -> Array:
    """0 at contact and 60 at toe-off. A pause is spent in mid-stance, and cut swings keep the usual pace."""
    swings, count = runs(~contact).astype(float), len(contact)
    if not len(swings):
        return np.full(count, TOE_OFF_PCT / 2)
    swing = np.percentile(np.diff(swings), 60)
    if swings[0, 0] == 0:
        swings[0, 0] = min(0, swings[0, 1] - swing)
    if swings[-1, 1] == count:
        swings[-1, 1] = max(count, swings[-1, 0] + swing)
    stances = swings[1:, 0] - swings[:-1, 1]
    half_stance = np.minimum(np.r_[0.8 * swing, stances / 2, 0.8 * swing], 1.5 * swing)
    rows = np.column_stack([swings[:, 0] - half_stance[:-1], swings, swings[:, 1] + half_stance[1:]])
    percent = 100 * np.arange(len(swings))[:, None] + [
        TOE_OFF_PCT / 2,
        TOE_OFF_PCT,
        100,
        100 + TOE_OFF_PCT / 2,
    ]
    return np.interp(np.arange(count), rows.ravel(), percent.ravel()) % 100
