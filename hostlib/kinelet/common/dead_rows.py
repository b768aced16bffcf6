"""Rows that a logger wrote while its IMU gave nothing: zeros, or the last sample over and over.

A coarse sensor at rest repeats a value too, and so does a simulation without noise. So a repeated sample
counts as frozen only between rows that are noisy and hardly ever repeat.
"""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from kinelet.common.signals import Mask, runs
from kinelet.streams import Imu, Stream

SHORTEST_HOLD_S, FEWEST_ROWS = 0.5, 8
SHORTEST_HOLD_NO_GYROSCOPE_S = 2.0
"""Three coarse channels stand still in a short pause; six do not."""
CONTEXT_S = 2.0
MOST_REPEATS = 0.05
"""The share of rows around a frozen sample that may equal the row before them."""
LEAST_NOISE_MPS2 = 1e-3
"""In the fourth difference; below every chip's noise, and above the rounding of a file."""
LEAST_SIGN_CHANGES = 0.25
"""Of the fourth difference, a row. White noise gives 0.8, and a 2 Hz sine at 25 Hz gives 0.16."""
LONGEST_FREE_FALL_S = 1.0


def marked_blocks(stream: Stream[Imu]) -> Iterator[tuple[Imu, Mask | None]]:
    """Each of the stream's blocks with its dead rows, or None if it has none."""
    reach = round((CONTEXT_S + SHORTEST_HOLD_NO_GYROSCOPE_S) * stream.rate_hz) + FEWEST_ROWS
    before, was_dead = None, False
    for block, after in pairwise(chain(stream.blocks(), [None])):
        assert block is not None
        if before and stream.is_gap(block.time_s[0] - before.time_s[-1]):
            before, was_dead = None, False
        goes_on = after and not stream.is_gap(after.time_s[0] - block.time_s[-1])
        dead = None
        if was_dead or _suspect(block):
            view = Imu.join(
                [it for it in (before, block, after[:reach] if after and goes_on else None) if it]
            )
            first = len(before or ())
            dead = _dead(view, stream.rate_hz, first - 1 if was_dead else None)[first : first + len(block)]
        yield block, dead if dead is not None and dead.any() else None
        before, was_dead = block[-reach:], dead is not None and bool(dead[-1])


def _suspect(block: Imu) -> bool:
    """A quick look, which nearly all blocks pass."""
    acc = block.acc_mps2.ravel()
    same = _in_all_three(acc[3:] == acc[:-3])
    at_an_end = len(block) < FEWEST_ROWS or same[0] or same[-1]
    return bool(at_an_end or (same[2:] & same[1:-1] & same[:-2]).any() or _in_all_three(acc == 0).any())


def _in_all_three(flat: Mask) -> Mask:
    """`reshape(-1, 3).all(axis=1)`, in a tenth of the time."""
    return (flat[:-2] & flat[1:-1] & flat[2:])[::3].copy()


def _dead(view: Imu, rate_hz: float, known_dead: int | None) -> Mask:
    """`known_dead` is a row already found dead, whose run may have begun out of view."""
    rows = np.column_stack([view.acc_mps2, np.nan_to_num(view.gyr_radps)])
    repeats = np.r_[False, (rows[1:] == rows[:-1]).all(axis=1)]
    zeros = np.asarray(~rows.any(axis=1))
    context = max(round(CONTEXT_S * rate_hz), FEWEST_ROWS)
    dead = np.zeros(len(rows), bool)

    def amid_noise(first: int, end: int) -> bool:
        sides = [slice(max(first - context, 0), first), slice(end, min(end + context, len(rows)))]
        sides = [side for side in sides if side.stop - side.start >= FEWEST_ROWS]
        return all(repeats[side].mean() <= MOST_REPEATS for side in sides) and any(
            _noisy(view[side]) for side in sides
        )

    def goes_on(first: int, end: int) -> bool:
        return known_dead is not None and first <= known_dead < end

    for first, end in runs(zeros).tolist():
        # Only a simulation without noise reads exactly zero in free fall, and it does so for more than a row.
        falling = 2 < end - first < LONGEST_FREE_FALL_S * rate_hz and not any(
            _noisy(view[max(start, 0) : max(start + context, 0)]) for start in (first - context, end)
        )
        dead[first:end] = goes_on(first, end) or not falling
    holds = runs(repeats & ~zeros)
    shortest_s = np.where(
        np.isnan(view.gyr_radps[holds[:, 0], 0]), SHORTEST_HOLD_NO_GYROSCOPE_S, SHORTEST_HOLD_S
    )
    long = np.diff(holds)[:, 0] >= np.maximum(shortest_s * rate_hz, FEWEST_ROWS)
    for first, end in holds[long].tolist():
        at_rest = not view.gyr_radps[first].any()  # a live gyroscope all but never reads zero on every axis
        dead[first:end] = goes_on(first - 1, end) or (not at_rest and amid_noise(first, end))
    return dead


def _noisy(rows: Imu) -> bool:
    if len(rows) < FEWEST_ROWS:
        return False
    rough_mps2 = np.diff(rows.acc_mps2, 4, axis=0)
    changes = (rough_mps2[1:] * rough_mps2[:-1] < 0) & (np.abs(rough_mps2[1:]) > LEAST_NOISE_MPS2)
    return bool(changes.mean() > LEAST_SIGN_CHANGES)
