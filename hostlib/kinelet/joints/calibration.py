"""Self-calibration of the lever arms from the tracked points to the hip and ankle centres.

Near a straight knee, a centimetre between hip and ankle is over ten degrees. So the unknowns x (lever arms,
and splines for the tracks' drift) are fitted to a whole walk at once, with each frame's knee angle k. The
objective, over frames and both legs, is

    x'Px + sum of ((|reach(x)| - span(k)) / REACH_SD_M)^2
                  + rho((k - knee) / sd) + rho((dorsiflexion(x, k) - ankle) / sd)

`reach` runs from ankle to hip, and `span` is its length by the law of cosines. `knee`, `ankle` and each `sd`
are the gait prior's, rho is Student's t loss, and P is the precision of the unknowns' own prior. Gauss-Newton
steps with reweighting minimise it; each k is eliminated from the step (a Schur complement).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from kinelet.common.arrays import Array
from kinelet.common.signals import spatial
from kinelet.common.trend import differences, spline_basis
from kinelet.joints.gait_prior import Prior
from kinelet.joints.model import Legs
from kinelet.joints.motion import Motion

RATE_HZ = 25.0
ITERATIONS = 6
KNOT_S = 1.0
"""Drifts are splines too stiff to follow a stride."""
REACH_SD_M = 0.007
"""Fitted, like the SDs below, on `kiel` and `geneva-virtual`: of the distance from hip to ankle."""
MEMORY_S = 0.1
"""Errors closer in time than this count as one."""
TAIL = 4.0
"""Student's degrees of freedom: a prior that the sensors contradict loses its pull."""
# The usual lever arms, forward and up, in ankle heights, and their SDs in metres.
HIP_LEVER_ARM, HIP_LEVER_ARM_SD_M = (-0.3, -0.5), (0.03, 0.02)
ANKLE_LEVER_ARM, ANKLE_LEVER_ARM_SD_M = (-1.3, 1.2), (0.04, 0.02)
ANKLES_DIFFER_M = 0.015
HEIGHT_SD_M = 0.1
# Each drift's spread, and how far it wanders in a second.
DRIFT_FORWARD_M, DRIFT_UP_M, DRIFT_APART_M = (0.06, 0.05), (0.015, 0.015), (0.04, 0.04)


@dataclass(frozen=True)
class Calibrated:
    position_m: Array
    """(3, n, 3): the middle of the hips, the left ankle and the right."""
    prior: Prior
    """With spreads widened where the sensors disagree."""


def calibrate(motion: Motion, legs: Legs, prior: Prior) -> Calibrated:
    lever_arms_m = legs.ankle_height_m * np.insert(
        [HIP_LEVER_ARM, ANKLE_LEVER_ARM, ANKLE_LEVER_ARM], 1, 0, axis=1
    )
    usual_m = motion.position_m + np.einsum("snij,sj->sni", motion.rotation, lever_arms_m)
    shifts, precision = _corrections(motion)

    count, every = len(motion.time_s), max(1, round(motion.rate_hz / RATE_HZ))
    rows = np.arange(0, count, every)
    across_m = legs.hip_width_m * motion.rotation[0, rows, :, 1]
    reach_m = usual_m[0, rows] + [across_m / 2, -across_m / 2] - usual_m[1:, rows]
    pelvis, left, right = (shift[(3 * rows[:, None] + np.arange(3)).ravel()] for shift in shifts)
    leg = _Legs(legs, motion.rotation[1:, rows], prior.at(rows))
    thinned = precision * MEMORY_S * motion.rate_hz / every
    amounts, fitted = _fit(leg, reach_m, sparse.vstack([pelvis - left, pelvis - right]), thinned)

    position_m = usual_m + np.array([(shift @ amounts).reshape(count, 3) for shift in shifts])
    # Only the distances were fitted, so the whole figure is put back on the tracks' floor.
    soles_m = position_m[1:, :, 2] - legs.ankle_height_m
    position_m[..., 2] -= np.average(soles_m - motion.position_m[1:, :, 2], weights=motion.flat + 1e-9)
    widening = [[np.interp(np.arange(count), rows, side) for side in joint] for joint in fitted]
    return Calibrated(position_m, prior.widened(*np.array(widening)))


def _corrections(motion: Motion) -> tuple[list[Any], Any]:
    """For each segment, the (3 n, unknowns) matrix that shifts its track; and the unknowns' precision."""
    count = len(motion.time_s)
    steady, slow = sparse.csr_array(np.ones((count, 1))), spline_basis(motion.time_s, KNOT_S)
    forward, up = spatial(motion.facing, np.zeros(count)), np.tile([0.0, 0.0, 1.0], (count, 1))
    pelvis, feet, apart = np.array([(1, 0, 0), (0, 1, 1), (0, 0.5, -0.5)])[:, :, None, None]

    # Each: the direction in which it moves each segment, its course in time, and its precision.
    terms = [(pelvis * up, steady, [[HEIGHT_SD_M**-2]])]
    for axis, hip_sd_m, ankle_sd_m in zip((0, 2), HIP_LEVER_ARM_SD_M, ANKLE_LEVER_ARM_SD_M, strict=True):
        for moved, sd_m in ((pelvis, hip_sd_m), (feet, ankle_sd_m), (apart, ANKLES_DIFFER_M)):
            terms.append((moved * motion.rotation[..., axis], steady, [[sd_m**-2]]))
    wander = differences(slow.shape[1], 1)
    for direction, (sd_m, wander_m) in (
        (pelvis * forward, DRIFT_FORWARD_M),
        (pelvis * up, DRIFT_UP_M),
        (apart * forward, DRIFT_APART_M),
    ):
        staying = sparse.eye_array(slow.shape[1]) * KNOT_S / sd_m**2
        terms.append((direction, slow, staying + wander.T @ wander / (wander_m**2 * KNOT_S)))

    directions, courses, precisions = zip(*terms, strict=True)
    # An entry is an unknown's course at a time, multiplied by one coordinate of its term's direction.
    course = sparse.hstack(courses, format="csr")[np.arange(count).repeat(3)]
    term = np.repeat(np.arange(len(terms)), [part.shape[1] for part in courses])[course.indices]
    row = np.arange(3 * count).repeat(np.diff(course.indptr))
    scales = np.stack(directions, axis=-1).reshape(3, -1).take(row * len(terms) + term, axis=1)
    shifts = [
        sparse.csr_array((course.data * scale, course.indices, course.indptr), course.shape)
        for scale in scales
    ]
    return shifts, sparse.block_diag(precisions)


@dataclass(frozen=True)
class _Legs:
    """Both legs as two links in a plane. A `reach_m`, (2, n, 3), runs from ankle to hip."""

    lengths: Legs
    foot_rotation: Array
    prior: Prior

    def span_m(self, knee_rad: Array) -> Array:
        thigh_m, shank_m = self.lengths.thigh_m, self.lengths.shank_m
        return np.asarray(np.sqrt(thigh_m**2 + shank_m**2 + 2 * thigh_m * shank_m * np.cos(knee_rad)))

    def errors(self, reach_m: Array, knee_rad: Array) -> tuple[Array, Array, Array]:
        """The errors of length, knee and ankle over their spreads; their derivatives by reach and knee."""
        thigh_m, shank_m, prior = self.lengths.thigh_m, self.lengths.shank_m, self.prior
        forward, up = self.foot_rotation[..., 0], self.foot_rotation[..., 2]
        ahead_m, above_m = np.vecdot(reach_m, forward), np.vecdot(reach_m, up)
        length_m, span_m = np.linalg.norm(reach_m, axis=-1), self.span_m(knee_rad)
        shank_share = thigh_m / (thigh_m + shank_m)
        ankle_rad = np.arctan2(ahead_m, above_m) + shank_share * knee_rad
        square_m = above_m[..., None] * forward - ahead_m[..., None] * up
        leaning = square_m / (ahead_m**2 + above_m**2)[..., None]

        errors = np.array([length_m - span_m, knee_rad - prior.knee_rad, ankle_rad - prior.ankle_rad])
        by_reach = np.array([reach_m / length_m[..., None], np.zeros_like(reach_m), leaning])
        by_knee = np.array(np.broadcast_arrays(thigh_m * shank_m * np.sin(knee_rad) / span_m, 1, shank_share))
        sds = np.array(np.broadcast_arrays(REACH_SD_M, prior.knee_sd_rad, prior.ankle_sd_rad))
        return errors / sds, by_reach / sds[..., None], by_knee / sds


def _fit(legs: _Legs, usual_m: Array, shift: Any, precision: Any) -> tuple[Array, Array]:
    """The unknowns, and by what factor the priors of knee and ankle were widened."""
    knee_rad, amounts = legs.prior.knee_rad, np.zeros(shift.shape[1])
    amounts[0] = np.median(legs.span_m(knee_rad) - np.linalg.norm(usual_m, axis=-1))
    widening, frames = np.ones((3, *knee_rad.shape)), np.arange(knee_rad.size + 1)
    for iteration in range(ITERATIONS):
        errors, by_reach, by_knee = legs.errors(usual_m + (shift @ amounts).reshape(usual_m.shape), knee_rad)
        if iteration >= 2:  # until then, large errors are the start's fault and not the prior's
            widening[1:] = np.sqrt(1 + errors[1:] ** 2 / TAIL)
        errors, by_reach, by_knee = errors / widening, by_reach / widening[..., None], by_knee / widening

        # The knee takes up what it can, and the unknowns answer for the rest.
        stiffness = (by_knee**2).sum(axis=0)
        taken = (by_knee * errors).sum(axis=0) / stiffness
        coupling = np.einsum("esn,esni->sni", by_knee / stiffness, by_reach)
        rest = by_reach - by_knee[..., None] * coupling
        squares = np.einsum("esni,esnj->snij", rest, rest).reshape(-1, 3, 3)
        blocks = sparse.bsr_array((squares, frames[:-1], frames))
        gradient = shift.T @ np.einsum("esn,esni->sni", errors, rest).ravel() + precision @ amounts
        step = -splu((shift.T @ (blocks.tocsr() @ shift) + precision).tocsc()).solve(gradient)
        bend_rad = -taken - np.vecdot(coupling, (shift @ step).reshape(usual_m.shape))
        amounts, knee_rad = amounts + step, np.clip(knee_rad + np.clip(bend_rad, -0.5, 0.5), 0, 2.6)
    return amounts, widening[1:]
