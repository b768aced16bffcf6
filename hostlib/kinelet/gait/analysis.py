"""The gait analysis of a whole recording, a piece at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from kinelet.arrays import Table
from kinelet.body import measures
from kinelet.errors import NotAnalysable
from kinelet.gait.bouts import Piece, activity, legs_worn, pieces
from kinelet.gait.methods import Method, method_named
from kinelet.gait.pelvis import PelvisWalk, pelvis_walk
from kinelet.gait.reconstruct import reconstruct
from kinelet.gait.result import Gait, bout_row
from kinelet.gait.steps import joined
from kinelet.gait.walk import Walk
from kinelet.recording import Recording

POINTS = ("com", "left_foot", "right_foot")


def analyze_gait(recording: Recording, method: str | None = None) -> Gait:
    """Steps from both feet or both shanks, force from the pelvis, and trajectories and margins from all three."""
    strategy, legs = method_named(method), legs_worn(recording)
    placements = legs + ("pelvis",) * ("pelvis" in recording.imus)
    if not placements:
        raise NotAnalysable("gait needs an IMU on the pelvis, or on both feet, or on both shanks")
    seen = {placement: activity(recording.imus[placement], placement == "pelvis") for placement in placements}
    plan = list(pieces(seen, legs))
    tables = _tables(_walks(recording, plan, strategy))
    if not tables:
        raise NotAnalysable("no walking was found")
    on_legs = [piece for piece in plan if piece.legs]
    return Gait(strategy.name, placements, (), tables, lambda: _walks(recording, on_legs, strategy))


def _walks(recording: Recording, plan: Sequence[Piece], method: Method) -> Iterator[Walk | PelvisWalk]:
    body = measures(recording.subject)
    for _, bout in groupby(plan, lambda piece: piece.bout):
        pose = None
        for piece in bout:
            if not piece.legs:
                walk = pelvis_walk(recording, piece, body, method)
            else:
                walk, pose = reconstruct(recording, piece, body, method, pose) or (None, None)
            if walk:
                yield walk


def _tables(walks: Iterator[Walk | PelvisWalk]) -> dict[str, Table]:
    parts: dict[str, list[Table]] = defaultdict(list)
    bouts = []
    for bout, group in groupby(walks, lambda walk: walk.bout):
        steps, step_s = [], []
        for walk in group:
            if walk.forces:
                parts["forces"].append(_curves(walk, walk.forces))
            if isinstance(walk, PelvisWalk):
                step_s.append(walk.step_s)
                continue
            if walk.margins:
                places = {f"{p}_{a}_m": walk.position_m[p][:, i] for p in POINTS for i, a in enumerate("xyz")}
                parts["trajectory"].append(_curves(walk, {**places, **walk.margins}))
            step_s.append(walk.steps["contact_s"])
            steps.append({**walk.steps, "bout": np.full(len(step_s[-1]), bout, np.int32)})
        parts["steps"] += steps
        bouts.append(bout_row(bout, np.concatenate(step_s), joined(steps) if steps else None))
    tables: dict[str, Table] = {name: joined(part) for name, part in parts.items() if part}
    if bouts:
        tables["bouts"] = {
            name: np.array([row.get(name, np.nan) for row in bouts]) for name in max(bouts, key=len)
        }
    return tables


def _curves(walk: Walk | PelvisWalk, columns: Table) -> Table:
    compact = {name: column.astype(np.float32) for name, column in columns.items()}
    return {"time_s": walk.time_s.copy(), **compact, "bout": np.full(len(walk.time_s), walk.bout, np.int32)}
