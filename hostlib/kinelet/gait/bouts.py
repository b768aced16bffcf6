"""Walking bouts: found in one cheap pass over each sensor, and cut into pieces of bounded length."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from kinelet.common.arrays import Array
from kinelet.common.signals import runs, squared
from kinelet.common.spans import NEVER, Spans, common, lasting, merged, outside
from kinelet.recording import Recording
from kinelet.recording import legs_worn as legs_worn
from kinelet.streams import Imu, Stream

BIN_S = 0.5
BRIDGED_S, MENDED_S = 0.06, 0.25
"""A longer gap ends the bout: the first from the pelvis alone, the second with sensors on the legs."""
PELVIS_MOVES_MPS2, LEG_MOVES_RADPS = 0.2, 0.25
"""Fitted: a sensor moves if the size of its force, or angular rate, spreads by more within a bin."""
PAUSE_S, SHORTEST_S = 3.0, 2.0
STANDING_S = 15.0
"""A bout takes in up to this much standing on either side."""
PIECE_S, OVERLAP_S = 180.0, 8.0


@dataclass(frozen=True)
class Activity:
    sampled: Spans
    moving: Spans
    frozen: Spans
    """Repeating one sample."""


class Clock(NamedTuple):
    """The sensors are integrated at `raw_hz`, and one row in `every` is kept."""

    raw_s: Array
    raw_hz: float
    every: int

    @property
    def time_s(self) -> Array:
        return self.raw_s[:: self.every]


@dataclass(frozen=True)
class Piece:
    legs: tuple[str, ...]
    """The left and the right placement, or none."""
    pelvis: bool
    bout_s: tuple[float, float]
    kept_s: tuple[float, float]
    """The part of the bout that this piece answers for. It reads a little more."""
    bout: int = 0
    """Numbered once it is known to hold walking."""

    @property
    def placements(self) -> tuple[str, ...]:
        return self.legs + ("pelvis",) * self.pelvis

    def clock(self, recording: Recording, result_hz: float) -> Clock:
        """Even times at the fastest sensor's rate."""
        rate_hz = max(recording.imus[placement].rate_hz for placement in self.placements)
        every, (start_s, end_s) = max(1, round(rate_hz / result_hz)), self.bout_s
        first = int(max(self.kept_s[0] - OVERLAP_S - start_s, 0) * rate_hz / every) * every
        last = int((min(self.kept_s[1] + OVERLAP_S, end_s) - start_s) * rate_hz + 1e-6)
        return Clock(start_s + np.arange(first, last + 1) / rate_hz, rate_hz, every)


def _activity(stream: Stream[Imu], on_pelvis: bool, gap_s: float) -> Activity:
    sampled, moving, frozen = [NEVER], [NEVER], [NEVER]
    width = max(2, round(BIN_S * stream.rate_hz))
    for block in stream.blocks():
        force, rate = squared(block.acc_mps2), squared(block.gyr_radps)
        known = np.isfinite(force + rate)
        sampled.append(block.time_s[runs(known) - np.array([0, 1])])
        frozen.append(lasting(block.time_s[runs((force[1:] == force[:-1]) & (rate[1:] == rate[:-1]))], BIN_S))
        size = np.sqrt(np.where(known, force if on_pelvis else rate, 0), dtype=float)
        starts = np.arange(0, len(block), width)
        counts = np.maximum(np.add.reduceat(known, starts, dtype=np.intp), 1)
        variance = np.add.reduceat(size**2, starts) / counts - (np.add.reduceat(size, starts) / counts) ** 2
        busy = runs(variance > (PELVIS_MOVES_MPS2 if on_pelvis else LEG_MOVES_RADPS) ** 2)
        moving.append(block.time_s[np.minimum(busy * width, len(block) - 1)])
    bridged_s = gap_s + 1.5 / stream.rate_hz
    return Activity(
        sampled=merged(np.concatenate(sampled), bridged_s),
        moving=merged(np.concatenate(moving), PAUSE_S),
        frozen=merged(np.concatenate(frozen), bridged_s),
    )


def activities(recording: Recording, placements: tuple[str, ...]) -> dict[str, Activity]:
    """A sensor that repeats one sample while all the others move counts as giving none."""
    gap_s = BRIDGED_S if placements == ("pelvis",) else MENDED_S
    seen = {name: _activity(recording.imus[name], name == "pelvis", gap_s) for name in placements}
    for placement, own in seen.items():
        others = [each.moving for name, each in seen.items() if name != placement]
        stuck = lasting(common(own.frozen, *others), SHORTEST_S)
        seen[placement] = replace(own, sampled=common(own.sampled, outside(stuck)))
    return seen


def pieces(seen: Mapping[str, Activity], legs: tuple[str, ...]) -> Iterator[Piece]:
    """Each stretch of walking, in order, with the sensors that worked then."""
    pelvis = seen.get("pelvis", Activity(NEVER, NEVER, NEVER))
    bouts: list[tuple[float, float, tuple[str, ...], bool]] = []
    taken = NEVER
    if legs:
        left, right = (seen[leg] for leg in legs)
        alone = [
            lasting(common(a.moving, outside(b.moving)), 2 * PAUSE_S)
            for a, b in ((left, right), (right, left))
        ]
        sampled = common(left.sampled, right.sampled, *map(outside, alone))
        walking = common(left.moving, right.moving)
        for worn, room in ((True, pelvis.sampled), (False, outside(pelvis.sampled))):
            spans = _with_standing(walking, common(sampled, room), STANDING_S)
            bouts += [(start, end, legs, worn) for start, end in spans.tolist()]
        taken = np.array(sorted(bout[:2] for bout in bouts)).reshape(-1, 2)
    rest = _with_standing(pelvis.moving, common(pelvis.sampled, outside(merged(taken))), 1.0)
    bouts += [(start, end, (), True) for start, end in rest.tolist()]
    for start_s, end_s, on_legs, on_pelvis in sorted(bouts):
        cuts = np.linspace(start_s, end_s + 1e-4, ceil((end_s - start_s) / PIECE_S) + 1).tolist()
        for kept_s in pairwise(cuts):
            yield Piece(on_legs, on_pelvis, (start_s, end_s), kept_s)


def _with_standing(walking: Spans, room: Spans, standing_s: float) -> Spans:
    """Walks widened within their room; two neighbours share the time between them."""
    walks = lasting(common(walking, room), SHORTEST_S)
    limits = room[np.searchsorted(room[:, 0], walks[:, 0], "right") - 1]
    between = np.r_[-np.inf, (walks[:-1, 1] + walks[1:, 0]) / 2, np.inf]
    starts = np.maximum(np.maximum(walks[:, 0] - standing_s, limits[:, 0]), between[:-1] + 1e-3)
    ends = np.minimum(np.minimum(walks[:, 1] + standing_s, limits[:, 1]), between[1:])
    return np.column_stack([starts, ends])
