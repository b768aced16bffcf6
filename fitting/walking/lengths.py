"""Fits the regression for step length on the true speeds of whole bouts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from kinelet_device._native import ffi, lib

from fitting.walking.detector import bouts_found
from fitting.walking.trials import Trial
from kinelet.common.arrays import Array
from kinelet.validation.pace import score_pace

SHARES = {
    "stroke-walks": 1.0,
    "ensink-stroke": 1.5,
    "tripod-treadmill": 1.0,
    "mobilised-back": 0.6,
    "kiel-sternum": 0.4,
    "geneva-virtual": 0.15,
}
"""What a bout of each set counts: less where it is short, or one of many by the same person."""
HEALTHY = ("tripod-treadmill", "kiel-sternum", "geneva-virtual")
PENDULUM, UNEVEN = 2, 3
"""The cues that are the plain inverted pendulum, and what uneven steps take from it."""
BASE_M, NUDGE = 0.5, 0.1
LEAST_ERROR_MPS = 0.04


@dataclass(frozen=True)
class TrueBout:
    trial: Trial
    speed_mps: float
    cues: Array
    """The speed that each weight gives on its own."""


def true_bouts(trial: Trial, model: Any) -> list[TrueBout]:
    """Speed is linear in the weights, so the detector itself gives the cues when each weight is nudged."""
    if trial.set not in SHARES or not (truth := trial.true_pace()):
        return []

    def speeds_mps(nudges: Array) -> Array:
        probe = ffi.new("kl_gait_model *", model[0])
        probe.length = [[BASE_M + nudges[0], *nudges[1:]]] * 2
        score = score_pace(None, bouts_found(trial, probe), truth)
        return np.array([found["speed_mps"] for _, found in score.bouts])

    base_mps = speeds_mps(np.zeros(lib.KL_LENGTH_CUES))
    cues = np.column_stack([speeds_mps(nudges) - base_mps for nudges in NUDGE * np.eye(lib.KL_LENGTH_CUES)])
    bouts = [TrueBout(trial, *row) for row in zip(truth["speed_mps"], cues / NUDGE, strict=True)]
    return [bout for bout in bouts if np.isfinite(bout.speed_mps + bout.cues.sum())]


def length_weights(bouts: Sequence[TrueBout]) -> list[list[float]]:
    """For the neck or chest, and for the pelvis."""
    pelvis = [bout for bout in bouts if bout.trial.placement == "pelvis"]
    others = [cue for cue in range(lib.KL_LENGTH_CUES) if cue != UNEVEN]  # it adds nothing to these
    return [_vertical_weights(bouts), _least_absolute(pelvis, others)]


def _vertical_weights(bouts: Sequence[TrueBout]) -> list[float]:
    """The whole trunk rises as one, so pelvises stand in for the chests that no set has.

    The pendulum's factor comes from healthy walkers, and the loss to uneven steps from the rest, in turns.
    """
    healthy = [bout for bout in bouts if bout.trial.set in HEALTHY]
    others = [bout for bout in bouts if bout.trial.set not in HEALTHY]
    weights = np.zeros(lib.KL_LENGTH_CUES)
    for cue, part in [(PENDULUM, healthy), (UNEVEN, others)] * 3:
        weights[cue] = 0
        unexplained = [replace(bout, speed_mps=bout.speed_mps - bout.cues @ weights) for bout in part]
        weights += _least_absolute(unexplained, [cue])
    return list(weights.tolist())


def pendulum_weights(bouts: Sequence[TrueBout]) -> list[list[float]]:
    """The plain baseline: the pendulum with one fitted factor."""
    return [_least_absolute(bouts, [PENDULUM])] * 2


def _least_absolute(bouts: Sequence[TrueBout], columns: Sequence[int]) -> list[float]:
    """By iteratively reweighted least squares."""
    cues = np.array([bout.cues[list(columns)] for bout in bouts])
    true_mps, errors_mps = np.array([bout.speed_mps for bout in bouts]), np.ones(len(bouts))
    shares = np.array([SHARES[bout.trial.set] for bout in bouts])
    for _ in range(10):
        weighted = cues.T * shares / errors_mps
        fitted = np.linalg.solve(weighted @ cues, weighted @ true_mps)
        errors_mps = np.maximum(np.abs(cues @ fitted - true_mps), LEAST_ERROR_MPS)
    weights = np.zeros(lib.KL_LENGTH_CUES)
    weights[list(columns)] = fitted
    return list(weights.tolist())
