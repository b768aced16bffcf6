"""Postural transitions and turns in the motion of a trunk.

Anatomy is taken generously. What is fitted was fitted on FallAllD, SisFall and the simulated wearer.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from kinelet.clinical.trunk import RATE_HZ, TrunkMotion
from kinelet.common.arrays import Array
from kinelet.common.signals import integral, low_pass, runs

# Anatomy.
LEAST_CHAIR_M, LARGEST_CHAIR_M = 0.11, 0.95
UPRIGHT_RAD = np.radians(65)
"""A seated trunk tilts less than this from a standing one; a lying or stooping one tilts more."""
LEAST_LEAN_RAD = np.radians(11)
LEAN_ARM_M = 0.5
"""About a trunk's length, which makes a rate of lean comparable with a vertical speed."""
DOUBLE_TURN_RAD = np.radians(300)
"""Two half turns the same way, run together by a quick walker."""
TURN_HZ = 0.6
"""Below the rate at which a walking trunk twists."""

# Definitions.
LEAST_TURN_RAD = np.radians(90)
TURN_FROM, TURN_TO = 0.03, 0.97
"""A turn is timed between these shares of its angle."""

# Fitted.
USUAL_PERCENTILE, FULL_MOVE = 75, 0.55
"""A move under this share of the usual one is a failed attempt, or the dip of a leaning neck."""
LEAN_REACH_S, LEAN_REACH_STROKES = 1.0, 1.2
"""A lean lasts at most the longer of these: a time, or so many times its vertical stroke."""
CALM_SHARE, CALM_MPS, CALM_S = 0.06, 0.02, 0.2
"""It ends where the effort stays under this share of its peak, or under this speed, for this long."""
SEATED_S, MOST_SEATED_STEPS = 2, 1
"""The time before a test's first rise, and the false steps that it may hold."""
MOST_STEPS = 3
"""So many steps may overlap a move from the walk beside it; more are a walk or a climb."""
MOST_LOST_SHARE = 1 / 3
"""Of the least part: how far a stroke may slip back in a pause."""


@dataclass(frozen=True)
class StrokeRule:
    """What counts as one movement, in metres or radians. All but `least` are fitted."""

    floor_per_s: float
    """Slower than this is a pause."""
    least_part: float
    longest_pause_s: float
    least: float


RISING = StrokeRule(floor_per_s=0.03, least_part=0.06, longest_pause_s=2.0, least=LEAST_CHAIR_M)
TURNING = StrokeRule(floor_per_s=0.12, least_part=np.radians(25), longest_pause_s=0.6, least=LEAST_TURN_RAD)


@dataclass(frozen=True, order=True)
class Move:
    first: int
    last: int
    """Rows of the motion, both included."""
    change: float
    """Metres upward, or radians to the left."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.last + 1)


def chair_moves(trunk: TrunkMotion) -> list[Move]:
    """Each rise from when the trunk starts to lean, and each sitting until it has leant back."""
    strokes = _strokes(trunk.speed_mps, RISING)
    sizes_m = [abs(it.change) for it in strokes if abs(it.change) < LARGEST_CHAIR_M]
    usual_m = np.percentile(sizes_m or [0], USUAL_PERCENTILE)
    strokes = [it for it in strokes if abs(it.change) >= FULL_MOVE * usual_m]
    effort = np.hypot(trunk.speed_mps, LEAN_ARM_M * trunk.lean_radps)
    calmest = [a.last + int(effort[a.last : b.first + 1].argmin()) for a, b in pairwise(strokes)]
    limits = pairwise([0, *calmest, len(effort) - 1])
    return [_with_lean(stroke, effort, *limit) for stroke, limit in zip(strokes, limits, strict=False)]


def _with_lean(stroke: Move, effort: Array, earliest: int, latest: int) -> Move:
    """Grows a stroke on its seated side until the effort dies down, by no more than a lean can take."""
    reach = round(max(LEAN_REACH_S * RATE_HZ, LEAN_REACH_STROKES * (stroke.last - stroke.first)))
    if stroke.change > 0:
        beyond = effort[max(earliest, stroke.first - reach) : stroke.first + 1][::-1]
    else:
        beyond = effort[stroke.last : min(latest, stroke.last + reach) + 1]
    calm = runs(beyond < max(CALM_SHARE * effort[stroke.rows].max(), CALM_MPS))
    lasting = [start for start, end in calm if end - start > CALM_S * RATE_HZ or end == len(beyond)]
    rows = int(lasting[0]) if lasting else len(beyond) - 1
    return (
        replace(stroke, first=stroke.first - rows)
        if stroke.change > 0
        else replace(stroke, last=stroke.last + rows)
    )


def is_chair(trunk: TrunkMotion, move: Move) -> bool:
    """The trunk leans (no lift), takes no steps (no stairs), and is upright at both ends (no stoop)."""
    tilt_rad = trunk.tilt_rad(move.rows, [move.first, move.last])
    leans = tilt_rad.max() > LEAST_LEAN_RAD and tilt_rad[-1, 0] < UPRIGHT_RAD
    return bool(leans and abs(move.change) < LARGEST_CHAIR_M and count_steps(trunk, move.rows) <= MOST_STEPS)


def starts_seated(trunk: TrunkMotion, move: Move) -> bool:
    """The rise that opens a test follows neither steps, as a climb does, nor lying."""
    before = slice(max(0, move.first - SEATED_S * RATE_HZ), move.first + 1)
    upright = trunk.tilt_rad(before, [move.last]).max() < UPRIGHT_RAD
    seated = upright and count_steps(trunk, before) <= MOST_SEATED_STEPS
    return bool(seated and move.change > 0 and is_chair(trunk, move))


def turns(trunk: TrunkMotion) -> list[Move]:
    rate_radps = low_pass(trunk.turn_radps, RATE_HZ, TURN_HZ)
    spans: list[tuple[int, int]] = []
    for turn in _strokes(rate_radps, TURNING):
        edges = [turn.first, turn.last]
        if abs(turn.change) > DOUBLE_TURN_RAD:
            quarter = (turn.last - turn.first) // 4
            middle = slice(turn.first + quarter, turn.last - quarter)
            edges.insert(1, middle.start + int(np.abs(rate_radps[middle]).argmin()))
        spans += pairwise(edges)
    return [_bulk_of_turn(trunk, first, last) for first, last in spans]


def _bulk_of_turn(trunk: TrunkMotion, first: int, last: int) -> Move:
    angle_rad = integral(trunk.turn_radps[first : last + 1], RATE_HZ)
    done = angle_rad / angle_rad[-1]
    end = int(np.argmax(done >= TURN_TO))
    start = int(np.flatnonzero(done[:end] <= TURN_FROM)[-1])
    return Move(first + start, first + end, float(angle_rad[-1]))


def count_steps(trunk: TrunkMotion, rows: slice) -> int:
    time_s = trunk.time_s[rows]
    return int(np.ptp(np.searchsorted(trunk.steps_s, time_s[[0, -1]]))) if len(time_s) else 0


def _strokes(rate: Array, rule: StrokeRule) -> list[Move]:
    """Changes of at least `rule.least` in one direction, which may come in parts with pauses between."""
    position = integral(rate, RATE_HZ)

    def stroke(first: int, last: int) -> Move:
        return Move(first, last, float(position[last] - position[first]))

    def goes_on(before: Move, part: Move) -> bool:
        lost = -np.sign(part.change) * stroke(before.last, part.first).change
        soon = part.first - before.last < rule.longest_pause_s * RATE_HZ
        return bool(before.change * part.change > 0 and soon and lost < MOST_LOST_SHARE * rule.least_part)

    moving = [run for sign in (1, -1) for run in runs(sign * rate > rule.floor_per_s).tolist()]
    parts = [stroke(first, end - 1) for first, end in moving]
    joined: list[Move] = []
    for part in sorted(part for part in parts if abs(part.change) >= rule.least_part):
        if joined and goes_on(joined[-1], part):
            part = stroke(joined.pop().first, part.last)
        joined.append(part)
    return [whole for whole in joined if abs(whole.change) >= rule.least]
