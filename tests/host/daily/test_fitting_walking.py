"""The fit of the detector of walking, on simulated wearers."""

from dataclasses import replace

import numpy as np
import pytest
from kinelet_device._native import ffi, lib

from fitting.walking import models
from fitting.walking.detector import bouts_found
from fitting.walking.fit import fit
from fitting.walking.lengths import length_weights, true_bouts
from fitting.walking.slots import labelled_slots
from fitting.walking.trials import Trial, simulated_trials
from kinelet.recording import Subject
from tests.native.test_walking import gait


def treadmill(cadence, rise_m, speed_mps=1.0):
    row = {"start_s": 4, "end_s": 24, "cadence_spm": cadence, "speed_mps": speed_mps}
    truth = {"bouts": {name: np.array([value]) for name, value in row.items()}}
    return Trial("kiel-sternum", "a-walk", "chest", gait(cadence, rise_m=rise_m), 50, Subject(), truth)


def test_a_refit_model_finds_in_c_the_walking_and_cadence_that_it_learnt(monkeypatch):
    monkeypatch.setattr(models, "STEPS", 400)
    rng = np.random.default_rng(0)
    trials = [*simulated_trials(2, rng), *(treadmill(cadence, 0.03) for cadence in (70, 95, 120))]
    slots = [slot for trial in trials for slot in labelled_slots(trial, 2, rng)]
    model = fit(slots, rng)
    classifier = ffi.addressof(model.classifier)
    features = [
        ffi.new("int32_t[]", [int(it * lib.KL_CUE_ONE) for it in slot.features(model)]) for slot in slots
    ]
    right = [
        (lib.kl_gait_classify(classifier, it) > 0) == slot.gait
        for it, slot in zip(features, slots, strict=True)
    ]
    assert np.mean(right) > 0.9
    assert bouts_found(treadmill(84, 0.03), model)["cadence_per_min"] == pytest.approx([84], abs=1)


def test_refit_lengths_give_the_speed_that_they_were_shown():
    model, trial = (
        ffi.new("kl_gait_model *", lib.kl_fitted_gait_model()[0]),
        treadmill(100, 0.03, speed_mps=0.8),
    )
    (bout,) = true_bouts(trial, model)
    at_pelvis = replace(trial, set="stroke-walks", placement="pelvis")
    others = [replace(bout, trial=at_pelvis, cues=cues) for cues in np.eye(lib.KL_LENGTH_CUES)]
    model.length = length_weights([bout, *others])
    assert bouts_found(trial, model)["speed_mps"] == pytest.approx([0.8], abs=0.001)
