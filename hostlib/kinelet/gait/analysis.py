"""The gait analysis of a whole recording, a piece at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from kinelet.common.arrays import Table
from kinelet.common.body import measures
from kinelet.common.spans import common, total_s
from kinelet.common.tables import joined, selected
from kinelet.daily.walks import Walking, find_walking
from kinelet.errors import NotAnalysable
from kinelet.gait.bouts import PIECE_S, Piece, activities, pieces
from kinelet.gait.compass import heading_held
from kinelet.gait.faults import Fault, Loss, spared, spoilt_s
from kinelet.gait.methods import Method, method_named
from kinelet.gait.pelvis import PelvisWalk, pelvis_walk
from kinelet.gait.reconstruct import segments
from kinelet.gait.result import Gait, bout_row
from kinelet.gait.sensors import check_clocks, check_rates, stopped_sensors
from kinelet.gait.walk import Walk, walk_of
from kinelet.recording import Recording, legs_worn

FAULTY_SHARE = 1 / 3
"""If a fault shows in this much of the walking, the rest is not trusted either."""
AFTER_BOUT = ("left_up_bw", "right_up_bw", "load_bw")
"""Columns that are newer than the first release follow all of its own."""
CONSEQUENCES = {
    Loss.LENGTHS: "lengths and speeds are empty in {}",
    Loss.FORCES: "forces, lengths and speeds are empty in {}",
    Loss.STEPS: "{} were left out",
}


def analyze_gait(recording: Recording, method: str | None = None, *, found: Walking | None = None) -> Gait:
    """Steps from both feet or both shanks, force from the pelvis, trajectories and margins from all three.

    `found` is what the detector of walking gave for the pelvis, if it has run already.
    """
    strategy, legs = method_named(method), legs_worn(recording)
    placements = legs + ("pelvis",) * ("pelvis" in recording.imus)
    if not placements:
        raise NotAnalysable("gait needs an IMU on the pelvis, or on both feet, or on both shanks")
    check_rates(recording, placements)
    seen = activities(recording, placements)
    check_clocks(seen)
    plan = list(pieces(seen, legs))
    # The joints need each walk again. A short recording keeps them; a long one would run out of memory.
    keeps = sum(piece.kept_s[1] - piece.kept_s[0] for piece in plan) <= PIECE_S
    survey = _Survey(recording, strategy, oriented=keeps, found=found)
    kept = list(survey.walks(plan)) if keeps else None
    tables = _tables(survey.walks(plan) if kept is None else iter(kept))
    warnings = [*stopped_sensors(seen), *survey.verdict()]
    if not tables:
        raise NotAnalysable(warnings[0] if warnings else "no walking was found")
    if legs and not all(piece.legs for piece in survey.analysed):
        warnings.append(
            "some walking has forces but no steps, because the legs' sensors did not both follow it"
        )
    if legs and not all(piece.pelvis for piece in survey.analysed):
        warnings.append("step length and width are empty where there is no pelvis sensor to relate the feet")

    if survey.by_sternum:
        placements += ("chest",)

    def walks() -> Iterator[Walk]:
        again = kept or _Survey(recording, strategy, oriented=True, found=found).walks(survey.analysed)
        return (walk for walk in again if isinstance(walk, Walk))

    return Gait(strategy.name, placements, tuple(warnings), tables, walks)


class _Survey:
    """Reconstructs pieces in turn, numbers the bouts, and notes what had to be left out."""

    def __init__(self, recording: Recording, method: Method, oriented: bool, found: Walking | None) -> None:
        self._oriented, self._found = oriented, found
        self._recording, self._method, self._body = recording, method, measures(recording.subject)
        self._faults: dict[str, list[Fault]] = defaultdict(list)
        self._walking_s = 0.0
        self.by_sternum = False
        self.analysed: list[Piece] = []

    def walks(self, plan: Iterable[Piece]) -> Iterator[Walk | PelvisWalk]:
        walk, bout = None, -1
        for piece in plan:
            goes_on = walk is not None and self.analysed[-1].kept_s[1] == piece.kept_s[0]
            previous = walk if goes_on and isinstance(walk, Walk) else None
            walk = self._walk(replace(piece, bout=bout + (not goes_on)), previous)
            if walk:
                bout = walk.bout
                self.analysed.append(piece)
                yield walk

    def verdict(self) -> list[str]:
        """A line for each rare fault; raises for a common one."""
        lines = []
        lost_s = {
            cause: sum(total_s(each.spans_s) for each in faults) for cause, faults in self._faults.items()
        }
        for cause in sorted(lost_s, key=lambda cause: (-self._faults[cause][0].loss, -lost_s[cause])):
            first = self._faults[cause][0]
            if first.if_common and lost_s[cause] >= FAULTY_SHARE * self._walking_s:
                raise NotAnalysable(first.if_common)
            if first.loss == Loss.NOTHING:
                lines.append(cause)
                continue
            consequence = CONSEQUENCES[first.loss].format(f"{lost_s[cause]:.1f} s")
            lines.append(f"{consequence}, the first at {first.spans_s[0, 0]:.1f} s: {cause}")
        return lines

    def _walk(self, piece: Piece, previous: Walk | None) -> Walk | PelvisWalk | None:
        if not piece.legs:
            found = self._found or find_walking(self._recording.imus["pelvis"], "pelvis", piece.kept_s)
            return pelvis_walk(self._recording, piece, found, self._body, self._method)
        try:
            seen = segments(self._recording, piece, self._body, self._method)
        except NotAnalysable as reason:
            self._walking_s += piece.kept_s[1] - piece.kept_s[0]
            self._note(Fault(str(reason), Loss.STEPS, np.array([piece.kept_s]), if_common=str(reason)), piece)
            return None
        if not seen:
            return None
        kept = slice(*np.searchsorted(seen.time_s, piece.kept_s))
        self._walking_s += np.count_nonzero(seen.feet.stepping[kept] > 0.5) / seen.feet.rate_hz
        for fault in seen.faults:
            self._note(fault, piece)
        seen = heading_held(seen, self._recording, piece.legs)
        walk = walk_of(seen, piece, previous, self._body, self._method, self._oriented)
        self.by_sternum |= walk.by_sternum
        return walk if len(walk.steps["side"]) > 1 else None

    def _note(self, fault: Fault, piece: Piece) -> None:
        if len(spans_s := common(fault.spans_s, np.array([piece.kept_s]))):
            self._faults[fault.cause].append(replace(fault, spans_s=spans_s))


def _tables(walks: Iterator[Walk | PelvisWalk]) -> dict[str, Table]:
    parts: dict[str, list[Table]] = {"steps": [], "trajectory": [], "forces": []}
    bouts = []
    for bout, group in groupby(walks, lambda walk: walk.bout):
        steps: list[Table] = []
        step_s = []
        for walk in group:
            if walk.forces:
                parts["forces"].append(_curves(walk, walk.forces, Loss.FORCES))
            if isinstance(walk, PelvisWalk):
                step_s.append(walk.step_s)
                continue
            if walk.margins:
                parts["trajectory"].append(_curves(walk, {**_places(walk), **walk.margins}, Loss.LENGTHS))
            step_s.append(walk.steps["contact_s"])
            steps.append(_numbered(walk.steps, bout))
        parts["steps"] += steps
        bouts.append(bout_row(bout, np.concatenate(step_s), joined(steps) if steps else None))
    tables: dict[str, Table] = {name: joined(parts.pop(name)) for name in list(parts) if parts[name]}
    tables = {name: table for name, table in tables.items() if len(table["bout"])}
    if bouts:
        tables["bouts"] = {
            name: np.array([row.get(name, np.nan) for row in bouts]) for name in max(bouts, key=len)
        }
    return tables


def _numbered(table: Table, bout: int) -> Table:
    first = {name: column for name, column in table.items() if name not in AFTER_BOUT}
    return {**first, "bout": np.full(len(next(iter(table.values()))), bout, np.int32), **table}


def _places(walk: Walk) -> Table:
    points = ("com", "left_foot", "right_foot")
    return {
        f"{point}_{axis}_m": walk.position_m[point][:, i] for point in points for i, axis in enumerate("xyz")
    }


def _curves(walk: Walk | PelvisWalk, columns: Table, loss: Loss) -> Table:
    compact = {name: column.astype(np.float32) for name, column in columns.items()}
    table = _numbered({"time_s": walk.time_s.copy(), **compact}, walk.bout)
    if isinstance(walk, Walk) and walk.faults:
        return selected(table, spared(walk.time_s, spoilt_s(walk.faults, loss)))
    return table
