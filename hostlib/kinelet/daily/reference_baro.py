"""A second barometer, on a wall or a foot, cancels weather and doors in the one on the trunk."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import scipy

from kinelet.common.arrays import Array
from kinelet.common.signals import Mask, moving_median
from kinelet.recording import TRUNK, WALL, Recording
from kinelet.streams import Baro, Imu, Stream

REFERENCES = (WALL, "left_foot", "right_foot")
MOVING_MPS2 = 0.15
"""The spread of the trunk's acceleration within a second, above which the foot may be changing height."""
RIDE_PA, RIDE_S = 12.0, 10
"""A lasting change of about a metre in so short a time is a lift, not weather."""
MARGIN_S = 2


def subtract_reference_baro(recording: Recording) -> Recording:
    """The trunk's pressure, less the changes of the air. Unchanged without a second barometer.

    A foot rises too: on stairs, in lifts, onto a bed. So what it shows at such times is not taken for air.
    """
    worn = next((it for it in (recording.trunk, *TRUNK) if it in recording.baros), None)
    place = next((it for it in REFERENCES if it in recording.baros), None)
    if worn is None or place is None:
        return recording
    trunk, reference = recording.baros[worn], recording.baros[place]
    second_s, level_pa, _ = _by_second((block.time_s, block.pressure_pa) for block in reference.blocks())
    if len(second_s) < 2:
        return recording
    at_rest = np.ones(len(second_s))
    if place != WALL:
        at_rest[_riding(second_s, level_pa) | _moving(second_s, recording.imus.get(worn))] = 0
    slow_pa = np.cumsum(at_rest * np.diff(level_pa, prepend=level_pa[0]))

    def corrected(start_s: float, end_s: float) -> Iterator[Baro]:
        for piece in trunk.source(start_s, end_s):
            air_pa = np.interp(piece.time_s, second_s, slow_pa)
            quick_pa = _sampled_pa(reference, piece.time_s) - np.interp(piece.time_s, second_s, level_pa)
            air_pa += np.interp(piece.time_s, second_s, at_rest) * np.nan_to_num(quick_pa)
            yield replace(piece, pressure_pa=piece.pressure_pa - air_pa)

    others = {name: baro for name, baro in recording.baros.items() if name not in REFERENCES}
    return replace(recording, baros=others | {worn: replace(trunk, source=corrected)})


def _by_second(blocks: Iterable[tuple[Array, Array]]) -> Array:
    """For each second that has samples: their mean time, their mean, and their spread."""
    parts = [np.empty((3, 0))]
    for time_s, values in blocks:
        known = np.isfinite(values)
        time_s, values = time_s[known], values[known].astype(float)
        _, second, count = np.unique(np.floor(time_s), return_inverse=True, return_counts=True)
        mean_s, mean = np.bincount(second, time_s) / count, np.bincount(second, values) / count
        parts.append(
            np.stack([mean_s, mean, np.sqrt(np.bincount(second, (values - mean[second]) ** 2) / count)])
        )
    return np.hstack(parts)


def _moving(second_s: Array, imu: Stream[Imu] | None) -> Mask:
    blocks = imu.blocks() if imu else ()
    time_s, _, spread_mps2 = _by_second((it.time_s, np.linalg.norm(it.acc_mps2, axis=1)) for it in blocks)
    if not len(time_s):
        return np.zeros(len(second_s), bool)
    return np.asarray(
        scipy.ndimage.maximum_filter1d(np.interp(second_s, time_s, spread_mps2), 2 * MARGIN_S + 1)
        > MOVING_MPS2
    )


def _riding(second_s: Array, level_pa: Array) -> Mask:
    lasting_pa = moving_median(level_pa, 2)
    before_pa, after_pa = (np.interp(second_s + side * RIDE_S / 2, second_s, lasting_pa) for side in (-1, 1))
    return np.asarray(np.abs(after_pa - before_pa) > RIDE_PA)


def _sampled_pa(reference: Stream[Baro], time_s: Array) -> Array:
    """NaN where the reference has no samples."""
    pressure_pa = np.full(len(time_s), np.nan)
    for block in reference.blocks(time_s[0] - 1, time_s[-1] + 1) if len(time_s) else ():
        rows = slice(
            np.searchsorted(time_s, block.time_s[0]), np.searchsorted(time_s, block.time_s[-1], "right")
        )
        pressure_pa[rows] = np.interp(time_s[rows], block.time_s, block.pressure_pa)
    return pressure_pa
