"""From the samples of one piece of a bout to segments that share one world."""

from dataclasses import dataclass

import numpy as np

from kinelet.arrays import Array
from kinelet.body import Body
from kinelet.gait import centre
from kinelet.gait.alignment import Sway, mount_foot, mount_pelvis, pace_mps, share_heading, stepping
from kinelet.gait.bouts import Piece
from kinelet.gait.checks import check_feet, check_pelvis, check_sides
from kinelet.gait.feet import Foot
from kinelet.gait.inertial import Track, track
from kinelet.gait.methods import Method
from kinelet.gait.signals import horizontal, moving_mean, resample, spatial, squared
from kinelet.gait.strapdown import MOUNTS, follow, reintegrated
from kinelet.recording import Recording
from kinelet.streams import Imu

RESULT_RATE_HZ = 100.0
FEWEST_SWINGS = 2
"""Of each foot; fewer are a shuffle."""
PACE_SD_MPS, STANDING_SD_MPS = 0.6, 0.08
"""How nearly the pelvis keeps the feet's pace."""


@dataclass(frozen=True)
class Segments:
    time_s: Array
    left: Foot
    right: Foot
    pelvis: Track | None


def segments(recording: Recording, piece: Piece, body: Body, method: Method) -> Segments | None:
    """None if the feet moved without walking; `NotAnalysable` if the sensors contradict each other."""
    raw_s, raw_hz, every = piece.clock(recording, RESULT_RATE_HZ)
    left, right = (
        _foot(resample(recording.imus[leg], raw_s), leg, raw_hz, every, method) for leg in piece.legs
    )
    if left is None or right is None:
        return None
    left, right = share_heading(left, right)
    check_feet(piece.legs, left, right)
    if not piece.pelvis:
        check_sides(piece.legs, left, right, None)
        return Segments(raw_s[::every], left, right, None)
    pelvis, sway = _pelvis(resample(recording.imus["pelvis"], raw_s), raw_hz, every, left, right, body)
    check_pelvis(pelvis, left, right, sway)
    check_sides(piece.legs, left, right, sway)
    rows = _upright(pelvis, left, right)
    pelvis = centre.centred(pelvis[rows], body, method)
    return Segments(raw_s[::every][rows], left.during(rows), right.during(rows), pelvis)


def _foot(imu: Imu, placement: str, rate_hz: float, every: int, method: Method) -> Foot | None:
    mount = MOUNTS[placement.split("_")[1]]
    pivot, flat = follow(imu, rate_hz, mount)
    if method.direct_and_reverse:
        pivot = reintegrated(imu, pivot, flat)
    foot = Foot.of(pivot[::every], flat[::every], mount.toe_off_share)
    return mount_foot(foot, imu.gyr_radps) if len(foot.swings) >= FEWEST_SWINGS else None


def _pelvis(imu: Imu, rate_hz: float, every: int, left: Foot, right: Foot, body: Body) -> tuple[Track, Sway]:
    """Followed twice: to learn its heading, then held to the feet's pace so that starts and turns cannot tilt it."""
    height_m = centre.standing_height_m(body)
    _, turn, _ = mount_pelvis(track(imu, rate_hz, velocity_sd_mps=2.0)[::every], left, right, height_m)
    pace = pace_mps(left, right)
    pace = np.repeat(spatial(horizontal(pace) * turn.conj(), pace[:, 2]), every, axis=0)[: len(imu)]
    calm = moving_mean(squared(imu.gyr_radps), rate_hz, 1.0) < 0.15**2
    standing = calm & np.repeat(stepping(left, right) < 0.01, every)[: len(imu)]
    held = track(imu, rate_hz, np.where(standing, STANDING_SD_MPS, PACE_SD_MPS), pace)
    pelvis, _, sway = mount_pelvis(held[::every], left, right, height_m)
    return pelvis, sway


def _upright(pelvis: Track, left: Foot, right: Foot) -> slice:
    """The steps, and as much around them as is spent standing: no bow, and no rising or sitting down."""
    tilted = pelvis.rotation[:, 2, 2] < np.cos(np.radians(30))
    rising = np.abs(moving_mean(pelvis.velocity_mps[:, 2], pelvis.rate_hz, 0.6)) > 0.2
    bent = np.flatnonzero(tilted | rising)
    first = min(foot.swings.toe_off[0] for foot in (left, right)) - 0.5 * pelvis.rate_hz
    last = max(foot.swings.contact[-1] for foot in (left, right)) + 0.5 * pelvis.rate_hz
    return slice(
        int(np.max(bent[bent < first] + 1, initial=0)), int(np.min(bent[bent > last], initial=len(tilted)))
    )
