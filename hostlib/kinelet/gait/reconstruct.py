"""From the samples of one piece of a bout to a `Walk`."""

from dataclasses import dataclass, replace

import numpy as np

from kinelet.arrays import Array
from kinelet.body import Body
from kinelet.gait import centre, checks
from kinelet.gait.alignment import mount_foot, mount_pelvis, share_heading
from kinelet.gait.bouts import Piece
from kinelet.gait.feet import MOUNTS, Foot, follow, reintegrated
from kinelet.gait.fusion import fuse
from kinelet.gait.inertial import Track, track
from kinelet.gait.methods import Method
from kinelet.gait.signals import Plane, horizontal, resample, unit
from kinelet.gait.stability import Sole, margins
from kinelet.gait.steps import selected, step_table
from kinelet.gait.walk import Walk
from kinelet.recording import SIDES, Recording
from kinelet.streams import Imu

RESULT_RATE_HZ = 100.0
FEWEST_SWINGS = 2
"""Of each foot; fewer are a shuffle."""


@dataclass(frozen=True)
class Pose:
    """Where the walker is at one instant, by which the pieces of a bout are joined."""

    feet_m: Array
    travel: complex


def reconstruct(
    recording: Recording, piece: Piece, body: Body, method: Method, joint: Pose | None
) -> tuple[Walk, Pose] | None:
    """The walk and the pose at its end, or None if the feet moved without walking."""
    raw_s, raw_hz, every = piece.clock(recording, RESULT_RATE_HZ)
    imus = {placement: resample(recording.imus[placement], raw_s) for placement in piece.placements}
    time_s = raw_s[::every]
    feet = [_foot(imus[leg], leg, raw_hz, every, method) for leg in piece.legs]
    if feet[0] is None or feet[1] is None:
        return None
    left, right = share_heading(feet[0], feet[1])
    pelvis = sway = None
    if "pelvis" in imus:
        pelvis = track(imus["pelvis"], raw_hz, 1.0)[::every]
        pelvis, sway = mount_pelvis(pelvis, left, right, centre.standing_height_m(body))
        rows = _upright(pelvis, left, right)
        time_s, pelvis = time_s[rows], centre.centred(pelvis[rows], body, method)
        left, right = left.during(rows), right.during(rows)
    checks.check_walk(piece.legs, left, right, sway, body)
    return _walk(piece, time_s, left, right, pelvis, body, method, joint)


def _foot(imu: Imu, placement: str, rate_hz: float, every: int, method: Method) -> Foot | None:
    followed, flat = follow(imu, rate_hz, MOUNTS[placement.split("_")[1]])
    if method.direct_and_reverse:
        followed = reintegrated(imu, followed, flat)
    foot = Foot.of(followed[::every], flat[::every])
    if len(foot.swings) < FEWEST_SWINGS or not foot.flat.any():
        return None
    return mount_foot(foot, imu.gyr_radps)


def _upright(pelvis: Track, left: Foot, right: Foot) -> slice:
    """The steps, and as much around them as is spent standing: no bow, and no sitting down or rising."""
    first = min(foot.swings.toe_off[0] for foot in (left, right))
    last = max(foot.swings.contact[-1] for foot in (left, right))
    bent = np.flatnonzero(
        (pelvis.rotation[:, 2, 2] < np.cos(np.radians(30)))
        | (np.abs(pelvis.velocity_mps[:, 2]) > 0.3) & left.flat & right.flat
    )
    margin = round(0.3 * pelvis.rate_hz)
    start = np.max(bent[bent < first - margin] + 1, initial=0)
    return slice(int(start), int(np.min(bent[bent > last + margin], initial=len(left.flat))))


def _travel(left: Foot, right: Foot, positions_m: list[Array]) -> Plane:
    """The step frame's forward axis: each stride's direction at mid-swing, and a blend between."""
    pairs = list(zip((left.swings, right.swings), positions_m, strict=False))
    rows = np.concatenate([swings.fastest for swings, _ in pairs])
    strides = np.concatenate(
        [horizontal(place[swings.after] - place[swings.before]) for swings, place in pairs]
    )
    order = np.argsort(rows)
    return unit(np.interp(np.arange(len(left.flat)), rows[order], strides[order]))


def _walk(
    piece: Piece,
    time_s: Array,
    left: Foot,
    right: Foot,
    pelvis: Track | None,
    body: Body,
    method: Method,
    joint: Pose | None,
) -> tuple[Walk, Pose]:
    fused = fuse(left, right, pelvis, body, method)
    travel = _travel(left, right, fused.position_m)
    first, end = np.searchsorted(time_s, piece.kept_s)
    kept, last = slice(first, end), min(end, len(time_s) - 1)
    joint = joint or Pose(np.zeros(3), 1)
    turn = joint.travel / travel[first]
    spin = np.array([[turn.real, turn.imag, 0], [-turn.imag, turn.real, 0], [0, 0, 1]])
    shift_m = joint.feet_m - (fused.position_m[0][first] + fused.position_m[1][first]) / 2 @ spin
    if not joint.feet_m.any():
        shift_m[2] = 0
    names = ("left_foot", "right_foot", "com")
    position_m = {name: place @ spin + shift_m for name, place in zip(names, fused.position_m, strict=False)}
    turns = np.full(len(time_s), turn)
    feet = {
        side: replace(foot, track=foot.track.turned(turns))
        for side, foot in zip(SIDES, (left, right), strict=True)
    }
    rotation = {leg: foot.track.rotation for leg, foot in zip(piece.legs, feet.values(), strict=True)}
    forces = stability = None
    if pelvis and fused.force_bw is not None and fused.com_mps is not None:
        rotation["pelvis"] = pelvis.turned(turns).rotation
        forces = centre.force_table(fused.force_bw, travel)
        soles = [
            Sole(horizontal(position_m[f"{s}_foot"]), f.track.heading, f.contact) for s, f in feet.items()
        ]
        stability = margins(position_m["com"], fused.com_mps @ spin, soles, travel * turn, body)
    steps = step_table(time_s, feet, position_m, stability)
    walk = Walk(
        bout=piece.bout,
        time_s=time_s[kept],
        rate_hz=left.track.rate_hz,
        rotation=selected(rotation, kept),
        position_m=selected(position_m, kept),
        contact={side: foot.contact[kept] for side, foot in feet.items()},
        flat={side: foot.flat[kept] for side, foot in feet.items()},
        travel_rad=np.angle(travel * turn)[kept],
        steps=selected(
            steps, (steps["contact_s"] >= piece.kept_s[0]) & (steps["contact_s"] < piece.kept_s[1])
        ),
        forces=forces and selected(forces, kept),
        margins=stability and selected(stability, kept),
    )
    return walk, Pose(
        (position_m["left_foot"][last] + position_m["right_foot"][last]) / 2, travel[last] * turn
    )
