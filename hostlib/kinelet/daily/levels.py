"""Height over a whole recording.

A wearer keeps returning to a few places: floors, steps, seats and beds. Each move is assigned the places
that it joins, and their levels are fitted to all moves at once, so that error has nowhere to pile up.
"""

from dataclasses import dataclass
from math import hypot, log

import numpy as np

from kinelet.common.arrays import Array
from kinelet.common.signals import moving_median
from kinelet.daily.moves import TRAVEL, Move, measure_moves
from kinelet.daily.replay import FRAME_HZ, Trace
from kinelet.recording import Event
from kinelet_device.events import POSTURES

SAME_PLACE_SIGMAS = 2.5
SAME_PLACE_M = {"floor": 0.3, "step": 0.02, "seat": 0.02, "bed": 0.05}
"""How much two visits to one place may differ, beside the error of measuring them."""
DETAIL_FRAMES = 15 * FRAME_HZ + 1
"""Between moves, what lasts longer than half of this is taken for drift."""


@dataclass(eq=False)
class Place:
    kind: str
    level_m: float
    floor: "Place | None"
    visits: int = 1


class Home:
    """The places seen so far, and where the wearer is."""

    def __init__(self) -> None:
        self.floor = self.here = Place("floor", 0.0, None)
        self.places = [self.floor]

    def follow(self, move: Move, stays_seated: bool) -> tuple[Place, Place]:
        """The places that a move joins. The first is not where the last move ended if one was missed."""
        start = self._start_of(move)
        level_m = start.level_m + move.rise_m
        if move.kind == TRAVEL:
            self.here = self.floor = self._find("floor", level_m, move.error_m)
        elif move.kind.startswith("step"):
            on_floor = start is not self.floor and abs(level_m - self.floor.level_m) < abs(move.rise_m) / 2
            self.here = self.floor if on_floor else self._find("step", level_m, move.error_m)
        elif move.kind in ("lie_down", "fall"):
            self.here = self._find("bed", level_m, move.error_m)
        elif move.kind == "stand_to_sit" or (move.kind == "get_up" and stays_seated):
            self.here = self._find("seat", level_m, move.error_m)
        else:
            self.here = self.floor
        return start, self.here

    def _start_of(self, move: Move) -> Place:
        afoot = self.here.kind in ("floor", "step")
        if move.kind in ("sit_to_stand", "get_up") and afoot:
            kind = "bed" if move.kind == "get_up" else "seat"
            return self._find(kind, self.floor.level_m - move.rise_m, move.error_m)
        if move.kind.startswith("step"):
            return self.here if afoot else self.floor
        # A step's height is kept only until the next seat or stairs, so a missed one is soon forgotten.
        return self.floor if afoot or move.kind in ("stand_to_sit", TRAVEL) else self.here

    def _find(self, kind: str, level_m: float, error_m: float) -> Place:
        floor = None if kind == "floor" else self.floor
        sigma_m = hypot(error_m, SAME_PLACE_M[kind])
        near = [
            place
            for place in self.places
            if place.floor is floor
            and place.kind == kind
            and abs(place.level_m - level_m) < SAME_PLACE_SIGMAS * sigma_m
            and not (kind in ("floor", "step") and place is self.here)
        ]
        if not near:
            self.places.append(Place(kind, level_m, floor))
            return self.places[-1]
        place = max(
            near, key=lambda place: 2 * log(place.visits) - ((place.level_m - level_m) / sigma_m) ** 2
        )
        place.visits += 1
        place.level_m += (level_m - place.level_m) / place.visits
        return place


def smooth_height(trace: Trace, events: list[Event]) -> None:
    """Replaces the trace's causal height, which it does not use."""
    moves = measure_moves(trace, events)
    levels_m = _levels_m(trace, moves)
    height_m = trace.height_m
    reached, level_m = 0, levels_m[0][0] if moves else 0.0
    for move, (start_m, end_m) in zip(moves, levels_m, strict=True):
        height_m[reached : move.first + 1] = _between_moves(
            trace.speed_mps[reached : move.first + 1], level_m, start_m
        )
        height_m[move.first : move.last + 1] = _during(trace, move, start_m, end_m)
        reached, level_m = move.last, end_m
    height_m[reached:] = _between_moves(trace.speed_mps[reached:], level_m, level_m)
    height_m -= height_m[0]


def _levels_m(trace: Trace, moves: list[Move]) -> list[tuple[float, float]]:
    """Each move's start and end, by weighted least squares over the places."""
    home = Home()
    joined = [
        home.follow(move, _stays_seated(trace, moves[index : index + 2])) for index, move in enumerate(moves)
    ]
    column = {place: index for index, place in enumerate(home.places)}
    normal, moment = np.eye(len(column)) * 1e-6, np.array([place.level_m * 1e-6 for place in column])
    for move, (start, end) in zip(moves, joined, strict=True):
        # A move far from its places' levels was mistaken for another kind, and must not bend them.
        weight = 1 / (move.error_m**2 + (end.level_m - start.level_m - move.rise_m) ** 2 / 4)
        for one, other, sign in ((column[start], column[end], -1), (column[end], column[start], 1)):
            normal[one, one] += weight
            normal[one, other] -= weight
            moment[one] += sign * weight * move.rise_m
    level_m = np.linalg.solve(normal, moment).tolist()
    return [(level_m[column[start]], level_m[column[end]]) for start, end in joined]


def _stays_seated(trace: Trace, moves: list[Move]) -> bool:
    """Whether the first of two moves, if it is getting up, ends on the edge of the bed."""
    move, later = moves[0], moves[1] if len(moves) > 1 else None
    if move.kind != "get_up":
        return False
    if POSTURES.index("walking") in trace.posture[move.last : later.first if later else None]:
        return False
    if later and later.kind != "lie_down":
        return later.kind == "sit_to_stand"
    return bool(trace.posture[move.last] == POSTURES.index("sitting"))


def _during(trace: Trace, move: Move, start_m: float, end_m: float) -> Array:
    frames = slice(move.first, move.last + 1)
    if move.kind == TRAVEL:
        baro_altitude_m = trace.baro_altitude_m[frames]
        known = np.flatnonzero(np.isfinite(baro_altitude_m))
        filled_m = (
            np.interp(np.arange(len(baro_altitude_m)), known, baro_altitude_m[known])
            if len(known)
            else np.zeros(len(baro_altitude_m))
        )
        # The steps of its mean over two seconds.
        held_m = np.pad(filled_m, (FRAME_HZ, FRAME_HZ - 1), "edge")
        steps_m = (held_m[2 * FRAME_HZ :] - held_m[: -2 * FRAME_HZ]) / (2 * FRAME_HZ)
    else:
        steps_m = trace.speed_mps[frames][1:] / FRAME_HZ
    return start_m + _summed(steps_m + (end_m - start_m - steps_m.sum()) * _shares(np.abs(steps_m)))


def _between_moves(speed_mps: Array, start_m: float, end_m: float) -> Array:
    """The bounce of walking, bends and squats. Where the levels differ, a missed move is put back."""
    path_m = _summed(speed_mps[1:] / FRAME_HZ)
    slow_m = moving_median(path_m, DETAIL_FRAMES // 2)
    height_m = np.asarray(start_m + path_m - slow_m)
    if end_m != start_m:
        missed = _shares(np.maximum(np.diff(slow_m) * np.sign(end_m - start_m), 0) ** 3)
        height_m += _summed((end_m - start_m) * missed)
    return height_m


def _summed(steps: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(steps, dtype=float)])


def _shares(weights: Array) -> Array:
    weights = weights + 1e-15
    return np.asarray(weights / weights.sum())
