"""What the C core shows its model, and which verdicts would be right."""

from dataclasses import dataclass

import numpy as np
from kinelet_device._native import ffi, lib
from numpy.typing import NDArray

from fitting.augment import varied
from fitting.clips import Clip
from kinelet.arrays import Array
from kinelet.daily.replay import Core
from kinelet.streams import Stream
from kinelet_device.events import KINDS

VERDICTS = (*KINDS[: lib.KL_VERDICT_FALL], "fall", "nothing")
SURE_S = {"lie_down": 1.0, "get_up": 1.0}
"""Within this of a transition's middle (0.65 s for the other kinds), no other verdict will do."""
PART_OF = {"lie_down": "stand_to_sit", "get_up": "sit_to_stand", "fall": "lie_down"}


@dataclass(frozen=True)
class Examples:
    evidence: Array
    allowed: NDArray[np.bool_]
    """A column for each verdict. Where several are allowed, any of them is right."""
    person: NDArray[np.str_]


def gather(clips: list[Clip], copies: int, rng: np.random.Generator) -> Examples:
    evidence, allowed, person = [], [], []
    for clip in clips:
        for _ in range(copies):
            copy = varied(clip, rng)
            time_s, shown = _moments(copy)
            right = _allowed(copy, time_s)
            telling = ~right.all(axis=1)
            evidence.append(shown[telling])
            allowed.append(right[telling])
            person.append(np.full(telling.sum(), clip.person))
    return Examples(np.concatenate(evidence), np.concatenate(allowed), np.concatenate(person))


def _moments(clip: Clip) -> tuple[Array, Array]:
    imu, baro = (x and Stream.of(x, 1 / np.median(np.diff(x.time_s))) for x in (clip.imu, clip.baro))
    core = Core(imu, baro, clip.placement)
    silent = ffi.new("kl_model *")  # the evidence must not depend on the model that is being replaced
    core.state.model = silent
    if clip.upright is not None:
        core.state.wearer.upright = tuple(clip.upright)
    moments = np.concatenate([moments for _, _, moments in core.outputs(moments=True)])
    return core.clock.time_s(core.clock.unwrapped(moments["sample"])), moments["evidence"]


def _allowed(clip: Clip, time_s: Array) -> NDArray[np.bool_]:
    allowed = np.zeros((len(time_s), len(VERDICTS)), bool)
    allowed[:, lib.KL_VERDICT_NOTHING] = True
    allowed[(np.abs(time_s[:, None] - clip.unexplained_s) < 1.5).any(axis=1)] = True
    for label in (label for label in clip.labels if label.kind in VERDICTS):
        verdict, away_s = VERDICTS.index(label.kind), np.abs(time_s - label.middle_s)
        sure_s = SURE_S.get(label.kind, 0.65)
        allowed[away_s < 2.2 * sure_s, verdict] = True
        if label.kind in PART_OF:
            allowed[away_s < 4, VERDICTS.index(PART_OF[label.kind])] = True
        allowed[away_s < sure_s] = np.arange(len(VERDICTS)) == verdict
    return allowed
