"""Ground reaction force from the pelvis alone."""

from dataclasses import dataclass

import numpy as np

from kinelet.common.arrays import GRAVITY_MPS2, Array, Table
from kinelet.common.body import Body
from kinelet.common.signals import Mask, derivative, horizontal, moving_mean, resample, spatial, unit
from kinelet.common.tables import selected
from kinelet.daily.walks import Walking
from kinelet.gait import centre
from kinelet.gait.bouts import Piece
from kinelet.gait.methods import Method
from kinelet.inertial.axes import any_axes, body_axes
from kinelet.inertial.mounting import forward_axis
from kinelet.inertial.strapdown import Track, track
from kinelet.recording import Recording

RESULT_RATE_HZ = 50.0


@dataclass(frozen=True)
class PelvisWalk:
    bout: int
    time_s: Array
    forces: Table
    step_s: Array
    """When the upward force peaks."""


def pelvis_walk(
    recording: Recording, piece: Piece, found: Walking, body: Body, method: Method
) -> PelvisWalk | None:
    """None if the pelvis moved without walking."""
    step_s = found.steps_s[(found.steps_s >= piece.kept_s[0]) & (found.steps_s < piece.kept_s[1])]
    if len(step_s) < 2:
        return None
    raw_s, raw_hz, every = piece.clock(recording, RESULT_RATE_HZ)
    imu = resample(recording.imus["pelvis"], raw_s)
    time_s, rate_hz = raw_s[::every], raw_hz / every
    walking = found.covers(time_s)
    pelvis = centre.centred(_mounted(track(imu, raw_hz, velocity_sd_mps=3.0)[::every], walking), body, method)
    travel = unit(moving_mean(pelvis.heading, rate_hz, 1.1, passes=2))
    forces = centre.force_table(pelvis.velocity_mps, None, travel, rate_hz, method)
    rows = walking & (time_s >= piece.kept_s[0]) & (time_s < piece.kept_s[1])
    return PelvisWalk(piece.bout, time_s[rows], selected(forces, rows), step_s)


def _mounted(pelvis: Track, walking: Mask) -> Track:
    """In the body's axes. Forward is sought in acceleration that is freed of the pelvis' tilt."""
    rate_hz = pelvis.rate_hz
    pelvis = pelvis.mounted(any_axes(walking @ pelvis.rotation[:, 2]))
    heading = unit(moving_mean(pelvis.heading, rate_hz, 1.1, passes=2))
    acc_mps2 = derivative(pelvis.velocity_mps, rate_hz)
    force_mps2 = spatial(horizontal(acc_mps2) * heading.conj(), acc_mps2[:, 2] + GRAVITY_MPS2)
    forward = forward_axis(force_mps2[walking], rate_hz)
    return pelvis.mounted(body_axes(np.eye(3)[2], forward))
