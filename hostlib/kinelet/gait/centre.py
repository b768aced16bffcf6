"""The centre of mass before fusion: its velocity and height by complementary filters, and the ground's force."""

import numpy as np

from kinelet.arrays import GRAVITY_MPS2, Array, Table
from kinelet.body import Body
from kinelet.gait.inertial import Track
from kinelet.gait.methods import Method
from kinelet.gait.signals import Plane, derivative, horizontal, integral, low_pass

SACRUM_TO_CENTRE = 0.055
"""From a sensor on the lower back forward to the middle of the pelvis, as a share of body height."""
FOOT_SHARE = 0.07
"""A leg is 16 % of the body's mass, with its centre 45 % of the way from hip to foot (Winter)."""
FORCE_CUTOFF_HZ = 6.0


def standing_height_m(body: Body) -> float:
    return 1.04 * body.leg_length_m


def centred(pelvis: Track, body: Body, method: Method) -> Track:
    """The track of the middle of the pelvis, from that of its sensor."""
    lever_m = method.refined * SACRUM_TO_CENTRE * body.height_m
    swing_mps = derivative(pelvis.axis(np.array([lever_m, 0, 0.0])), pelvis.rate_hz)
    return Track(pelvis.rate_hz, pelvis.rotation, pelvis.velocity_mps + swing_mps)


def velocity_mps(pelvis: Track, feet_mps: Array, method: Method) -> Array:
    """What is quick from the pelvis, and what is slow from the mean of the feet."""
    cutoff_hz = 0.2 if method.refined else 0.6
    return np.asarray(
        pelvis.velocity_mps + low_pass(feet_mps - pelvis.velocity_mps, pelvis.rate_hz, cutoff_hz)
    )


def height_m(pelvis: Track, floor_m: Array, body: Body, method: Method) -> Array:
    """What is quick from the pelvis, and what is slow from the floor, 98 % of the standing height below."""
    quick_m = integral(pelvis.velocity_mps[:, 2], pelvis.rate_hz)
    slow_m = floor_m + 0.98 * standing_height_m(body)
    return np.asarray(quick_m + low_pass(slow_m - quick_m, pelvis.rate_hz, 0.15 if method.refined else 0.3))


def force_bw(velocity_mps: Array, rate_hz: float) -> Array:
    """Newton's law: the ground's force in body weights, from the velocity of the centre of mass."""
    force = low_pass(derivative(velocity_mps, rate_hz), rate_hz, FORCE_CUTOFF_HZ) / GRAVITY_MPS2
    force[:, 2] += 1
    return force


def force_table(force_bw: Array, travel: Plane) -> Table:
    """In the step frame."""
    level = horizontal(force_bw) * travel.conj()
    return {"grf_forward_bw": level.real, "grf_left_bw": level.imag, "grf_up_bw": force_bw[:, 2]}
