"""Each foot by itself: when it rests, how it moves between rests, and its swings."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from kinelet.arrays import GRAVITY_MPS2, Array
from kinelet.gait.inertial import Track, track
from kinelet.gait.signals import Mask, Rows, horizontal, integral, mask_of, moving_mean, runs, squared
from kinelet.streams import Imu

SHORTEST_STRIDE_M = 0.10
LONGEST_SWING_S = 3.0
TOE_OFF_SHARE, CONTACT_SHARE = 0.35, 0.25


@dataclass(frozen=True)
class Mount:
    """Where on the leg a sensor is worn."""

    window_s: float
    """Unrest is averaged over this long."""
    calm_radps: float
    """Unrest below this is always rest..."""
    restless_radps: float
    """...and above this never."""
    height_m: float
    """Above the point that stays put in stance: the sole for a foot, the ankle for a shank."""
    lever_sd_m: float
    slip_mps: float


MOUNTS = {"foot": Mount(0.1, 0.6, 2.5, 0.05, 0.02, 0.02), "shank": Mount(0.2, 0.6, 5.0, 0.15, 0.1, 0.02)}


@dataclass(frozen=True)
class Swings:
    """Rows of each swing's events. One that the data's start or end cuts short lacks that footprint."""

    before: Rows
    """The middle of the rest that it leaves."""
    toe_off: Rows
    fastest: Rows
    contact: Rows
    after: Rows
    left_rest: Mask
    came_to_rest: Mask

    def __len__(self) -> int:
        return len(self.contact)

    @property
    def whole(self) -> Mask:
        return self.left_rest & self.came_to_rest


@dataclass(frozen=True)
class Foot:
    track: Track
    flat: Mask
    swings: Swings

    @classmethod
    def of(cls, track: Track, flat: Mask) -> "Foot":
        return cls(track, flat, _swings(track, flat))

    @cached_property
    def contact(self) -> Mask:
        return ~mask_of(np.column_stack([self.swings.toe_off, self.swings.contact]), len(self.flat))

    def during(self, rows: slice) -> "Foot":
        return Foot.of(self.track[rows], self.flat[rows])


def _swings(track: Track, flat: Mask) -> Swings:
    """A foot is off the ground while it outruns the body (Zeni 2008), which moves at a third of its peak."""
    count, place = len(flat), horizontal(track.position_m)
    speed = np.abs(horizontal(track.velocity_mps))
    moves = runs(~flat)
    rests = np.concatenate([[0], moves.ravel(), [count]]).reshape(-1, 2)
    middles = np.minimum(rests.sum(axis=1) // 2, count - 1)
    far = np.abs(np.diff(place[middles])) > SHORTEST_STRIDE_M
    far &= moves[:, 1] - moves[:, 0] < LONGEST_SWING_S * track.rate_hz
    events = np.zeros((3, far.sum()), np.intp)
    for i, (start, end) in enumerate(moves[far].tolist()):
        part = speed[start:end]
        fastest = part.argmax()
        lifted = (part >= TOE_OFF_SHARE * part[fastest]).argmax()
        landed = (part[::-1] >= CONTACT_SHARE * part[fastest]).argmax()
        events[:, i] = start + lifted, start + fastest, end - landed
    toe_off, fastest, contact = events
    before, after = middles[:-1][far], middles[1:][far]
    return Swings(before, toe_off, fastest, contact, after, moves[far, 0] > 0, moves[far, 1] < count)


def reintegrated(imu: Imu, track: Track, flat: Mask) -> Track:
    """The track with velocity by direct and reverse integration from one foot-flat's middle to the next."""
    gained = integral(np.einsum("nij,nj->ni", track.rotation, imu.acc_mps2), track.rate_hz)
    velocity = track.velocity_mps.copy()
    for start, end in pairwise(runs(flat).sum(axis=1) // 2):
        direct = gained[start : end + 1] - gained[start]
        direct[:, 2] -= GRAVITY_MPS2 * np.arange(len(direct)) / track.rate_hz
        sigmoid = np.arctan(np.linspace(-0.5, 0.5, len(direct)) / 0.1)
        reverse_weight = 0.5 + 0.5 * sigmoid / sigmoid[-1]
        velocity[start : end + 1] = direct - np.outer(reverse_weight, direct[-1])
    return Track(track.rate_hz, track.rotation, velocity)


def follow(imu: Imu, rate_hz: float, mount: Mount) -> tuple[Track, Mask]:
    """The track of the point that stays put in stance, and when the foot is flat."""
    unrest = _unrest_radps(imu, rate_hz, mount.window_s)
    calmest = minimum_filter1d(unrest, round(1.2 * rate_hz))
    flat = unrest < np.clip(1.4 * calmest, mount.calm_radps, mount.restless_radps)
    up = flat @ imu.acc_mps2
    lever_m = mount.height_m * up / max(float(np.linalg.norm(up)), 1e-9)
    slip_mps = np.where(flat, mount.slip_mps + 0.06 * unrest, np.inf)
    return track(imu, rate_hz, slip_mps, lever_m=lever_m, lever_sd_m=mount.lever_sd_m), flat


def _unrest_radps(imu: Imu, rate_hz: float, window_s: float) -> Array:
    """Skog's statistic: the angular rate, and the departure from a steady 1 g, of which 2 m/s² counts as 1."""
    force = squared(imu.acc_mps2)
    departure = force + (np.sqrt(force) - GRAVITY_MPS2) ** 2
    power = moving_mean(squared(imu.gyr_radps) + departure / 4, rate_hz, window_s)
    return np.asarray(np.sqrt(np.abs(power - squared(moving_mean(imu.acc_mps2, rate_hz, window_s)) / 4)))
