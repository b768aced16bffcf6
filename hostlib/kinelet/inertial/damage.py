"""Lost packets and clipping: found, filled in, and given as process noise to the strapdown filter."""

from dataclasses import dataclass

import numpy as np
import scipy

from kinelet.common.arrays import Array
from kinelet.common.quality import LOWEST_RANGE_MPS2, LOWEST_RANGE_RADPS, at_extremes
from kinelet.common.signals import Mask, resampled, runs, squared
from kinelet.common.spans import NEVER, Spans, merged
from kinelet.streams import GAP_PERIODS, Imu, Stream

MOVING_RADPS = 0.3
"""Samples that are lost while the sensor turns more slowly than this are not missed."""
FEWEST_AT_RANGE = 4
"""Files state no range: an axis is clipped if it sits at its extreme this often."""
LOST_RAD_PER_S3, LOST_RADPS, MPS_PER_RAD = 250.0, 3.0, 5.0
"""A straight line across a hole misses a swinging foot's turn by the cube of its length, up to the whole
turn; and its change of velocity by about this much more. From the curvature of walking's signals."""
REBUILT_SHARE = 0.5
"""Fitted: how much of a rebuilt peak of angular rate may be wrong. For acceleration such noise does harm."""


@dataclass(frozen=True)
class Mended:
    imu: Imu
    """Evenly spaced, with no NaN."""
    lost_s: Spans
    clipped_acc_s: Spans
    clipped_gyr_s: Spans
    extra_noise: Array | None
    """(n, 2): the variance that each sample adds to attitude (rad²) and to velocity (m²/s²)."""


def mended(stream: Stream[Imu], time_s: Array, margin_s: float = 1.0) -> Mended:
    """The stream at the given times. Loggers fill a lost packet with the last sample, so repeats go too."""
    raw = stream.read(time_s[0] - margin_s, time_s[-1] + margin_s)
    if not (known := _known(raw)).all():
        raw = Imu(raw.time_s[known], raw.acc_mps2[known], raw.gyr_radps[known])
    holes = np.flatnonzero(np.diff(raw.time_s) > GAP_PERIODS / stream.rate_hz)
    holes = holes[np.maximum(*(squared(raw.gyr_radps[holes + i]) for i in (0, 1))) > MOVING_RADPS**2]
    lost_s = raw.time_s[np.column_stack([holes, holes + 1])]
    acc, clipped_acc_s, _ = _unclipped(raw.time_s, raw.acc_mps2, LOWEST_RANGE_MPS2)
    gyr, clipped_gyr_s, unsure_rad = _unclipped(raw.time_s, raw.gyr_radps, LOWEST_RANGE_RADPS)
    noise = None
    if len(lost_s) or len(clipped_gyr_s):
        noise, hole_s = np.zeros((len(time_s), 2)), np.diff(lost_s)[:, 0]
        missed_rad = np.minimum(LOST_RAD_PER_S3 * hole_s**3, LOST_RADPS * hole_s)
        for spans_s, column, sd in (
            (lost_s, 0, missed_rad),
            (lost_s, 1, MPS_PER_RAD * missed_rad),
            (clipped_gyr_s, 0, unsure_rad),
        ):
            rows = np.searchsorted(time_s, spans_s.mean(axis=1)).clip(0, len(time_s) - 1)
            np.add.at(noise[:, column], rows, sd**2)
    imu = resampled(Imu(raw.time_s, acc, gyr), time_s)
    return Mended(imu, lost_s, _in_order(clipped_acc_s), _in_order(clipped_gyr_s), noise)


def _known(imu: Imu) -> Mask:
    known = np.ones(len(imu), bool)
    if not np.isfinite(imu.acc_mps2.sum() + imu.gyr_radps.sum()):
        known = np.isfinite(squared(imu.acc_mps2) + squared(imu.gyr_radps))
    same = 1 + np.flatnonzero(imu.gyr_radps[1:, 0] == imu.gyr_radps[:-1, 0])
    for part in (imu.gyr_radps, imu.acc_mps2):
        same = same[(part[same] == part[same - 1]).all(axis=1)]
    known[same[squared(imu.gyr_radps[same]) > MOVING_RADPS**2]] = False
    return known


def _unclipped(time_s: Array, values: Array, lowest_range: float) -> tuple[Array, Spans, Array]:
    """With each flat top rebuilt by a cubic spline; when they were; and how wrong each one's area may be."""
    spans_s, unsure = [NEVER], [np.empty(0)]
    for axis, rows in list(at_extremes(values, lowest_range, FEWEST_AT_RANGE)):
        if len(values) - len(rows) < 2:
            continue
        clipped = np.zeros(len(values), bool)
        clipped[rows] = True
        values, limit = values.copy(), values[clipped, axis]
        curve = scipy.interpolate.CubicSpline(time_s[~clipped], values[~clipped, axis], extrapolate=False)
        # No peak is taken to be over twice the range.
        values[clipped, axis] = limit * np.nan_to_num(curve(time_s[clipped]) / limit, nan=1).clip(1, 2)
        tops, period_s = runs(clipped), np.median(np.diff(time_s))
        starts = np.cumsum(np.r_[0, np.diff(tops)[:-1, 0]])
        unsure.append(
            REBUILT_SHARE * period_s * np.add.reduceat(np.abs(values[clipped, axis] - limit), starts)
        )
        spans_s.append(time_s[tops[:, :1]] + (tops - tops[:, :1] - 0.5) * period_s)
    return values, np.concatenate(spans_s), np.concatenate(unsure)


def _in_order(spans_s: Spans) -> Spans:
    return merged(spans_s[np.argsort(spans_s[:, 0])])
