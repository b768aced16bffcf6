"""The 18-state filter's measurements: what ties two feet and the centre of mass to the floor and each other."""

from dataclasses import dataclass

import numpy as np

from kinelet.arrays import Array
from kinelet.body import Body
from kinelet.gait import centre
from kinelet.gait.alignment import USUAL_WIDTH_M, left_load
from kinelet.gait.feet import Foot
from kinelet.gait.inertial import Track
from kinelet.gait.kalman import AT_LEAST, HOLD, Filter
from kinelet.gait.methods import Method
from kinelet.gait.signals import Mask, Plane, horizontal, moving_mean, unit

LEFT, RIGHT, COM = range(3)
STAIR_M = 0.10
"""A stride that climbs or drops less than this is taken to be level."""


@dataclass(frozen=True)
class Fused:
    position_m: list[Array]
    """Of the left foot, the right foot and, with a pelvis, the centre of mass."""
    com_mps: Array | None
    force_bw: Array | None


def fuse(left: Foot, right: Foot, pelvis: Track | None, body: Body, method: Method) -> Fused:
    feet, rate_hz = (left, right), left.track.rate_hz
    floors_m = _floors_m(left, right) if method.refined else [np.zeros(len(left.flat))] * 2
    velocities = [foot.track.velocity_mps for foot in feet]
    walks = [np.where(foot.flat, 0.003, 0.06) for foot in feet]
    if pelvis:
        velocities.append(pelvis.velocity_mps)
        walks.append(np.full(len(left.flat), 0.05))
    ground = Filter(rate_hz, np.hstack([v[:, :2] for v in velocities]), np.repeat(walks, 2, axis=0).T)
    upward = Filter(rate_hz, np.column_stack([v[:, 2] for v in velocities]), np.transpose(walks))
    for point, (foot, floor_m) in enumerate(zip(feet, floors_m, strict=True)):
        _on_the_floor(ground, upward, point, foot, floor_m)
    _side_by_side(ground, left, right, method if pelvis else None)
    force_bw = None
    if pelvis:
        load = left_load(left, right)
        feet_mps = (velocities[LEFT] + velocities[RIGHT]) / 2
        com_mps = centre.velocity_mps(pelvis, feet_mps, method)
        height_m = centre.height_m(pelvis, load * floors_m[LEFT] + (1 - load) * floors_m[RIGHT], body, method)
        legs = 2 * centre.FOOT_SHARE * method.refined
        force_bw = centre.force_bw((1 - legs) * com_mps + legs * feet_mps, rate_hz)
        for axis in range(2):
            ground.measure({6 + 2 * COM + axis: 1.0}, com_mps[:, axis], 0.3)
        upward.measure({COM: 1.0}, height_m, 0.003)
        _zero_moment(ground, left, right, force_bw, body, method)
    (place_m, pace_mps), (up_m, climb_mps) = ground.run(method.refined), upward.run(method.refined)
    positions = [np.column_stack([place_m[:, 2 * i : 2 * i + 2], up_m[:, i]]) for i in range(len(velocities))]
    return Fused(
        positions, np.column_stack([pace_mps[:, 4:], climb_mps[:, COM]]) if pelvis else None, force_bw
    )


def _floors_m(left: Foot, right: Foot) -> list[Array]:
    """The height of the floor under each foot. Level strides keep it, and stairs move it."""
    rows, floors, level = np.arange(len(left.flat)), [], np.ones(len(left.flat), bool)
    for foot in (left, right):
        swings, height_m = foot.swings, foot.track.position_m[:, 2]
        rise_m = height_m[swings.after] - height_m[swings.before]
        rise_m = np.where(swings.whole & (np.abs(rise_m) > STAIR_M), rise_m, 0)
        done = np.searchsorted(swings.fastest, rows)
        floors.append(np.concatenate([[0], np.cumsum(rise_m)])[done])
        level &= np.concatenate([[True], rise_m == 0])[done] & np.concatenate([rise_m == 0, [True]])[done]
    # Where neither foot has just climbed or is about to, they share a floor: that ends the drift of a flight.
    apart_m = floors[0] - floors[1]
    drift_m = np.interp(rows, rows[level], apart_m[level]) if level.any() else apart_m.mean()
    return [floors[0] - drift_m / 2, floors[1] + drift_m / 2]


def _on_the_floor(ground: Filter, upward: Filter, point: int, foot: Foot, floor_m: Array) -> None:
    """Zero velocity and zero height while flat, and never below the floor between."""
    points = upward.velocity_mps.shape[1]
    for axis in range(2):
        ground.measure({2 * (points + point) + axis: 1.0}, foot.track.velocity_mps[:, axis], 0.003, foot.flat)
    upward.measure({points + point: 1.0}, 0.0, 0.01, foot.flat)
    upward.measure({point: 1.0}, floor_m, 0.002, foot.flat)
    steady = moving_mean(floor_m, ground.rate_hz, 1.0)
    upward.measure({point: 1.0}, floor_m, 0.01, ~foot.flat & (np.abs(steady - floor_m) < 0.01), AT_LEAST)


def _along(direction: Plane, shares: dict[int, Array | float]) -> dict[int, Array | float]:
    """The terms of a weighted sum of points, projected on a direction."""
    parts = enumerate((direction.real, direction.imag))
    return {2 * point + axis: share * part for axis, part in parts for point, share in shares.items()}


def _side_by_side(ground: Filter, left: Foot, right: Foot, method: Method | None) -> None:
    """The relative foot distance."""
    if method and not method.refined:
        # As published: where the last step left the standing foot, it stays as the other sets off.
        for point, other in ((LEFT, right), (RIGHT, left)):
            setting_off = ~other.contact & np.roll(other.contact, round(0.05 * ground.rate_hz))
            for axis in range(2):
                ground.measure({2 * point + axis: 1.0}, 0.0, 0.01, setting_off, HOLD)
        return
    facing = unit(left.track.heading + right.track.heading)
    apart: dict[int, Array | float] = {LEFT: 1.0, RIGHT: -1.0}
    ground.measure(_along(facing, apart), 0.0, 3.0)
    ground.measure(_along(1j * facing, apart), USUAL_WIDTH_M, 0.5)


def _zero_moment(
    ground: Filter, left: Foot, right: Foot, force_bw: Array, body: Body, method: Method
) -> None:
    """The ground's force points from under the feet at the centre of mass."""
    load = left_load(left, right)
    lean_m = centre.standing_height_m(body) * horizontal(force_bw) / np.maximum(force_bw[:, 2], 0.5)
    single: Mask = left.contact != right.contact
    if method.refined:
        lean_m = 1.0 * lean_m + body.foot_length_m * (load * _roll(left) + (1 - load) * _roll(right))
    facing = unit(left.track.heading + right.track.heading)
    for direction, sd_m in ((facing, 0.15), (1j * facing, 0.06)):
        terms = _along(direction, {COM: 1.0, LEFT: -load, RIGHT: load - 1})
        sd = np.where(single, sd_m, 0.3)
        ground.measure(terms, (lean_m * direction.conj()).real, sd, single | method.refined)


def _roll(foot: Foot) -> Plane:
    """Where the zero-moment point is, from the middle of the foot, in foot lengths."""
    swings, heading, place = foot.swings, foot.track.heading, horizontal(foot.track.position_m)
    stride = unit(place[swings.after] - place[swings.before])
    ahead = 0.3 * (stride * heading[swings.before].conj()).real
    events = np.column_stack([swings.toe_off, swings.contact]).ravel()
    return np.asarray(
        heading * np.interp(np.arange(len(place)), events, np.column_stack([ahead, -ahead]).ravel())
    )
