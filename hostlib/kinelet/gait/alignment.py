"""From sensors mounted any way round, each in a world of its own, to body axes in one world."""

from dataclasses import dataclass, replace

import numpy as np

from kinelet.arrays import GRAVITY_MPS2, Array
from kinelet.gait.feet import Foot
from kinelet.gait.inertial import Track
from kinelet.gait.signals import (
    Mask,
    Plane,
    derivative,
    horizontal,
    moving_mean,
    runs,
    unit,
)

HEADING_WINDOW_S = 8.0
"""The headings of two sensors are compared over this long, twice over; their drift is slower."""
USUAL_WIDTH_M = 0.14
BOW_RAD = np.radians(25)


def body_axes(up: Array, forward: Array) -> Array:
    """Columns forward, left and up, in the sensor's axes. `forward` need not be square to `up`."""
    left = np.cross(up, forward)
    axes = np.column_stack([np.cross(left, up), left, up])
    return np.asarray(axes / np.linalg.norm(axes, axis=0))


def any_axes(up: Array) -> Array:
    return body_axes(up, np.eye(3)[np.abs(up).argmin()])


def hinge_axis(gyr_radps: Array, up: Array) -> Array:
    """The level axis about which a segment turns most; its sign is arbitrary."""
    level = any_axes(up)[:, :2]
    return np.asarray(level @ np.linalg.eigh(level.T @ (gyr_radps.T @ gyr_radps) @ level)[1][:, -1])


def mount_foot(foot: Foot, gyr_radps: Array) -> Foot:
    """Up is gravity in foot-flat. Forward is where the foot, or the shank, tips: whichever way one walks,
    the heel rises further than the toes."""
    ups = foot.track.rotation[:, 2]
    up = foot.flat @ ups / foot.flat.sum()
    tipped = -((1 - ups @ up) * ~foot.contact) @ ups
    forward = np.cross(hinge_axis(gyr_radps, up), up)
    along = forward @ body_axes(up, tipped)[:, 0]
    axes = body_axes(up, forward * along if abs(along) > 0.9 else tipped)
    return replace(foot, track=foot.track.mounted(axes))


def share_heading(left: Foot, right: Foot) -> tuple[Foot, Foot]:
    """Turns both feet's worlds half way to each other, knowing that they travel together."""
    rate_hz = left.track.rate_hz
    first, second = (
        moving_mean(horizontal(f.track.velocity_mps), rate_hz, 1.2, passes=2) for f in (left, right)
    )
    agreement = first * second.conj()
    apart = moving_mean(agreement, rate_hz, HEADING_WINDOW_S, passes=2) + 1e-3 * agreement.mean()
    half = np.exp(0.5j * np.unwrap(np.angle(apart)))
    return left.turned(half.conj()), right.turned(half)


def body_heading(left: Foot, right: Foot) -> Plane:
    """Where the feet point, without their waggle within a stride."""
    return unit(moving_mean(left.track.heading + right.track.heading, left.track.rate_hz, 0.8, passes=2))


def pace_mps(left: Foot, right: Foot) -> Array:
    """The body's velocity without its swing within a step, from the feet."""
    return (
        moving_mean(left.track.velocity_mps + right.track.velocity_mps, left.track.rate_hz, 0.6, passes=2) / 2
    )


def stepping(left: Foot, right: Foot) -> Array:
    """From 0 in standing to 1 in walking."""
    return np.minimum(
        2 * moving_mean((~left.contact | ~right.contact).astype(float), left.track.rate_hz, 1.0), 1
    )


def left_load(left: Foot, right: Foot) -> Array:
    """The share of the weight on the left foot."""
    share = 0.5 + 0.5 * (left.contact.astype(float) - right.contact)
    return moving_mean(share, left.track.rate_hz, 0.1)


@dataclass(frozen=True)
class Sway:
    """The pelvis' level acceleration, and two parts of what an inverted pendulum over the feet expects."""

    felt: Plane
    from_stepping: Plane
    from_width: Plane
    """This part alone changes sign if left and right are swapped."""


def mount_pelvis(pelvis: Track, left: Foot, right: Foot, height_m: float) -> tuple[Track, Plane, Sway]:
    """The pelvis in the feet's world: turned so that it accelerates away from the foot that bears it."""
    rate_hz = pelvis.rate_hz
    pelvis = pelvis.mounted(any_axes(stepping(left, right) @ pelvis.rotation[:, 2]))
    facing = body_heading(left, right)
    drift = moving_mean(facing * pelvis.heading.conj(), rate_hz, HEADING_WINDOW_S, passes=2)
    sway = _sway(unit(drift) * horizontal(pelvis.velocity_mps), left, right, facing, height_m)
    turn = np.exp(1j * np.angle(np.vdot(sway.felt, sway.from_stepping + sway.from_width)))
    forward = _bow(pelvis, left.flat & right.flat, np.array([turn.real, -turn.imag, 0]))
    pelvis = pelvis.mounted(body_axes(np.eye(3)[2], forward)).turned(unit(drift) * turn)
    return pelvis, unit(drift) * turn, replace(sway, felt=sway.felt * turn)


def _sway(velocity_mps: Plane, left: Foot, right: Foot, facing: Plane, height_m: float) -> Sway:
    rate_hz = left.track.rate_hz
    push = (1 - 2 * left_load(left, right)) * GRAVITY_MPS2 / height_m
    apart_m = horizontal(left.track.position_m - right.track.position_m)
    apart_m = apart_m - moving_mean(apart_m, rate_hz, 1.5, passes=2)
    return Sway(
        moving_mean(derivative(velocity_mps, rate_hz), rate_hz, 0.1),
        push * apart_m / 2 + derivative(horizontal(pace_mps(left, right)), rate_hz),
        push * 1j * facing * USUAL_WIDTH_M / 2,
    )


def _bow(pelvis: Track, standing: Mask, forward: Array) -> Array:
    """Forward as a bow shows it, if the wearer stood, bowed and came up again; otherwise `forward`."""
    ups = pelvis.rotation[:, 2]
    for start, end in runs(standing & (ups[:, 2] < np.cos(BOW_RAD / 2))):
        deepest = start + ups[start:end, 2].argmin()
        returned = start > 0 and end < len(ups) and standing[start - 1] and standing[end]
        tipped = (ups[start] + ups[end - 1] - 2 * ups[deepest]) * [1, 1, 0]
        if returned and ups[deepest, 2] < np.cos(BOW_RAD) and tipped @ forward > 0.8 * np.linalg.norm(tipped):
            return np.asarray(tipped)
    return forward
