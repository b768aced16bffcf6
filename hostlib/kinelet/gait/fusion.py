"""The 18-state filter's measurements: what ties two feet and the centre of mass to the floor and each other."""

from dataclasses import dataclass

import numpy as np

from kinelet.arrays import Array
from kinelet.body import Body
from kinelet.gait import centre
from kinelet.gait.alignment import USUAL_WIDTH_M, body_heading, left_load, stepping
from kinelet.gait.feet import Foot
from kinelet.gait.inertial import Track
from kinelet.gait.kalman import AT_LEAST, HOLD, POSITION, VELOCITY, Filter
from kinelet.gait.methods import Method
from kinelet.gait.signals import Plane, horizontal, integral, moving_mean, unit

LEFT, RIGHT, COM = range(3)
FLAT_WALK_MPS, SWING_WALK_MPS, COM_WALK_MPS = 0.003, 0.06, 0.1
"""How far an integrated velocity may stray in a root second."""
STAIR_M = 0.10
"""A stride that climbs or drops less than this is taken to be level."""
ROLL_SHARE = 0.2
"""The zero-moment point travels this share of the foot's length either side of its middle."""
LEAN_CUTOFF_HZ = 3.0


@dataclass(frozen=True)
class Fused:
    """Of the left foot, the right foot and, with a pelvis, the centre of mass: (points, n, 3)."""

    position_m: Array
    velocity_mps: Array


def fuse(left: Foot, right: Foot, pelvis: Track | None, body: Body, method: Method) -> Fused:
    feet, rate_hz = (left, right), left.track.rate_hz
    velocities = [foot.track.velocity_mps for foot in feet]
    walks = [np.where(foot.flat, FLAT_WALK_MPS, SWING_WALK_MPS) for foot in feet]
    if pelvis:
        velocities.append(centre.velocity_mps(pelvis, (velocities[LEFT] + velocities[RIGHT]) / 2, method))
        walks.append(np.full(len(left.flat), COM_WALK_MPS))
    filters = Filter(rate_hz, np.array(velocities), np.array(walks))
    floors_m = _floors_m(left, right) if method.refined else [np.zeros(len(left.flat))] * 2
    for point, foot in enumerate(feet):
        _on_the_floor(filters, point, foot, floors_m[point])
    if method.refined or not pelvis:
        # So weak that it only keeps feet without a pelvis from wandering apart.
        filters.level(POSITION, {LEFT: 1.0, RIGHT: -1.0}, 1j * body_heading(left, right) * USUAL_WIDTH_M, 2.0)
    else:
        _hold_foot_distance(filters, left, right)
    if pelvis:
        floor_m = floors_m[RIGHT] + left_load(left, right) * (floors_m[LEFT] - floors_m[RIGHT])
        lowered = stepping(left, right) if method.refined else np.ones(len(floor_m))
        filters.level(VELOCITY, {COM: 1.0}, horizontal(velocities[COM]), 0.5)
        filters.upward(POSITION, {COM: 1.0}, centre.height_m(pelvis, floor_m, lowered, body, method), 0.003)
        _zero_moment(filters, left, right, body, method)
    return Fused(*filters.run(smooth=method.refined))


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


def _on_the_floor(filters: Filter, point: int, foot: Foot, floor_m: Array) -> None:
    """Zero velocity and zero height while flat, and never below the floor between."""
    # The inertial filter has brought the foot to rest already; what it left is the foot's true creep.
    filters.level(VELOCITY, {point: 1.0}, horizontal(foot.track.velocity_mps), 0.003, foot.flat)
    filters.upward(VELOCITY, {point: 1.0}, 0.0, 0.01, foot.flat)
    filters.upward(POSITION, {point: 1.0}, floor_m, 0.002, foot.flat)
    level = np.abs(moving_mean(floor_m, filters.rate_hz, 1.0) - floor_m) < 0.01
    filters.upward(POSITION, {point: 1.0}, floor_m, 0.01, level & ~foot.flat, AT_LEAST)


def _hold_foot_distance(filters: Filter, left: Foot, right: Foot) -> None:
    """As published: the standing foot stays where the last step left it while the other sets off.

    Cameras gave the inventors the first distance. Here the feet are taken to start out level on average.
    """
    apart_m = horizontal(left.track.position_m - right.track.position_m)
    start = left.swings.toe_off[0]
    usual_m = 1j * body_heading(left, right)[start] * USUAL_WIDTH_M
    first_m = apart_m - apart_m[start : left.swings.toe_off[:3][-1] + 1].mean() + usual_m
    filters.level(POSITION, {LEFT: 1.0, RIGHT: -1.0}, first_m, 0.02, np.arange(len(apart_m)) == 0)
    filters.level(POSITION, {RIGHT: 1.0}, 0 * apart_m, 0.001, np.arange(len(apart_m)) == 0)
    for point, other in ((LEFT, right), (RIGHT, left)):
        setting_off = ~other.contact & np.roll(other.contact, filters.epoch_samples)
        filters.level(POSITION, {point: 1.0}, 0 * apart_m, 0.02, setting_off, HOLD)


def _zero_moment(filters: Filter, left: Foot, right: Foot, body: Body, method: Method) -> None:
    """The ground's force points from under the feet at the centre of mass."""
    load, single = left_load(left, right), left.contact != right.contact
    legs = centre.FOOT_SHARE * method.refined
    mass_mps = np.tensordot([legs, legs, 1 - 2 * legs], filters.velocity_mps, 1)
    force_bw = centre.force_bw(mass_mps, filters.rate_hz, LEAN_CUTOFF_HZ)
    lean_m = centre.standing_height_m(body) * horizontal(force_bw) / np.maximum(force_bw[:, 2], 0.5)
    terms = {COM: 1.0, LEFT: -load, RIGHT: load - 1}
    if not method.refined:
        filters.level(POSITION, terms, lean_m, 0.1, single)
        return
    lean_m = lean_m + body.foot_length_m * (load * _roll(left) + (1 - load) * _roll(right))
    # Within a stance the trunk's turning bends the force off its line; over the stance that cancels.
    com_m = horizontal(integral(filters.velocity_mps[COM], filters.rate_hz))
    over_m = (
        com_m - load * horizontal(left.track.position_m) - (1 - load) * horizontal(right.track.position_m)
    )
    phase = np.cumsum(np.diff(left.contact.astype(int) - right.contact, prepend=2) != 0) - 1
    mean_miss_m = np.add.reduceat(lean_m - over_m, np.flatnonzero(np.diff(phase, prepend=-1))) / np.bincount(
        phase
    )
    lean_m = np.where(single, over_m + mean_miss_m[phase], lean_m)
    filters.level(POSITION, terms, lean_m, np.where(single, 0.04, 0.3))


def _roll(foot: Foot) -> Plane:
    """Where the zero-moment point is, from the middle of the foot, in foot lengths."""
    swings, heading, place = foot.swings, foot.track.heading, horizontal(foot.track.position_m)
    stride = unit(place[swings.after] - place[swings.before])
    ahead = ROLL_SHARE * (stride * heading[swings.before].conj()).real
    events = np.column_stack([swings.toe_off, swings.contact]).ravel()
    return np.asarray(
        heading * np.interp(np.arange(len(place)), events, np.column_stack([ahead, -ahead]).ravel())
    )
