"""Analyses a recording, scores it against its truth, and pools the scores of a set."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from math import nan
from pathlib import Path
from typing import Any

import kinelet
from kinelet.arrays import Table
from kinelet.errors import KineletError
from kinelet.formats import load
from kinelet.recording import Recording
from kinelet.validation.clinical import ClinicalScore, pool_tests, score_test
from kinelet.validation.curves import CurveScore, pool_curves, score_curves, score_orientation
from kinelet.validation.events import EventScore, score_events
from kinelet.validation.matching import mean_known
from kinelet.validation.sets import read_truth
from kinelet.validation.steps import StepScore, score_steps
from kinelet.validation.transitions import (
    TransitionError,
    height_correlation,
    pool_transitions,
    transition_errors,
)

SENSORS = {
    "three": ("pelvis", "left_foot", "right_foot"),
    "shanks": ("pelvis", "left_shank", "right_shank"),
    "feet": ("left_foot", "right_foot"),
    "pelvis": ("pelvis",),
}
_GAIT_TABLES = {"steps", "trajectory", "forces", "angles"}


@dataclass(frozen=True)
class Setup:
    """How recordings are analysed."""

    method: str | None = None
    as_pendant: bool = False
    test: str | None = None
    sensors: str | None = None
    """`all` or a key of `SENSORS`. By default three where the truth is of walking, and otherwise all."""


@dataclass(frozen=True)
class Score:
    """Of one recording. What its truth does not know is None or empty."""

    name: str
    sensors: tuple[str, ...] = ()
    failure: str | None = None
    """Why some of what the truth knows has no estimate."""
    events: EventScore | None = None
    steps: StepScore | None = None
    curves: Mapping[str, CurveScore] = field(default_factory=dict)
    test: ClinicalScore | None = None
    transitions: tuple[TransitionError, ...] = ()
    correlation: float = nan


def score_recording(folder: Path, kinds: Collection[str], setup: Setup) -> Score:
    """A failed analysis misses all that the truth holds. Only a truth that cannot be read raises."""
    truth = read_truth(folder)
    test = setup.test or ("sway" if "sway" in truth else None)
    sensors: tuple[str, ...] = ()
    tables: Mapping[str, Table] = {}
    found_test, orientation, failure = None, CurveScore(), None
    try:
        recording = with_sensors(load(folder), setup.sensors or _usual_sensors(truth), strict=bool(setup.sensors))
        sensors = tuple(sorted(recording.imus))
        if "orientation" in truth:
            orientation = _orientation(recording, truth["orientation"], setup.method)
        if truth.keys() != {"orientation"}:
            results = kinelet.analyze(recording, method=setup.method, test=test, as_pendant=setup.as_pendant)
            tables, found_test = results.tables, results.summary().get("test")
            if not truth.keys() & tables.keys() or (test and not found_test):
                failure = "; ".join(results.warnings) or "these sensors give nothing that its truth holds"
    except KineletError as error:
        failure = str(error)
    score = replace(score_tables(folder.name, tables, truth, kinds), sensors=sensors, failure=failure)
    if "orientation" in truth:
        score = replace(score, curves={**score.curves, "inclination_deg": orientation})
    if test in ("sts", "tug") and "events" in truth:
        score = replace(score, test=score_test(found_test, truth["events"]))
    return score


def score_tables(
    name: str, tables: Mapping[str, Table], truth: Mapping[str, Table], kinds: Collection[str]
) -> Score:
    events = score_events(tables.get("events"), truth["events"], kinds) if "events" in truth else None
    steps = score_steps(tables.get("steps"), truth["steps"]) if "steps" in truth else None
    score = Score(name, events=events, steps=steps, curves=score_curves(tables, truth))
    if "height" not in truth or "height" not in tables:
        return score
    heights = tables["height"], truth["height"]
    transitions = transition_errors(events.found, *heights) if events else ()
    return replace(score, transitions=transitions, correlation=height_correlation(*heights))


def _usual_sensors(truth: Mapping[str, Table]) -> str:
    return "three" if _GAIT_TABLES & truth.keys() else "all"


def with_sensors(recording: Recording, sensors: str, strict: bool = False) -> Recording:
    """Without the IMUs outside a choice. Unless `strict`, a recording that lacks one of it keeps all."""
    if sensors == "all" or not (strict or recording.imus.keys() >= set(SENSORS[sensors])):
        return recording
    kept = {place: imu for place, imu in recording.imus.items() if place in SENSORS[sensors]}
    if not kept:
        raise KineletError(f"has no IMU on {' or '.join(SENSORS[sensors])}")
    return replace(recording, imus=kept)


def _orientation(recording: Recording, truth: Table, method: str | None) -> CurveScore:
    if len(recording.imus) != 1:
        raise KineletError("a true orientation needs a recording of exactly one IMU")
    (stream,) = recording.imus.values()
    imu = stream.read()
    try:
        quats = kinelet.orientation(imu.acc_mps2, imu.gyr_radps, stream.rate_hz, method=method or "kinelet")
    except ValueError as error:
        raise KineletError(str(error)) from error
    return score_orientation(imu.time_s, quats, truth)


def pool(scores: Sequence[Score], kinds: Collection[str]) -> dict[str, Any]:
    """The figures of a set, ready for JSON; only the parts that its truth knows."""
    figures: dict[str, Any] = {"recordings": len(scores)}
    if events := [score.events for score in scores if score.events]:
        figures["events"] = sum(events, EventScore()).summary(kinds)
    if steps := [score.steps for score in scores if score.steps]:
        figures["steps"] = sum(steps, StepScore()).summary()
    if names := dict.fromkeys(name for score in scores for name in score.curves):
        figures["curves"] = {
            name: pool_curves([score.curves[name] for score in scores if name in score.curves]) for name in names
        }
    if "height_m" in names:
        figures["height_correlation"] = mean_known(score.correlation for score in scores)
    if transitions := [error for score in scores for error in score.transitions]:
        figures["transitions"] = pool_transitions(transitions)
    if tests := [score.test for score in scores if score.test]:
        figures["test"] = pool_tests(tests)
    return figures


def details(score: Score) -> dict[str, Any]:
    """One recording's own figures and mistakes, ready for JSON."""
    figures: dict[str, Any] = {"name": score.name, "failure": score.failure}
    if score.events:
        missed, false = (list(map(asdict, events)) for events in (score.events.missed, score.events.false))
        figures["events"] = {"found": len(score.events.found), "missed": missed, "false": false}
    if score.steps:
        figures["steps"] = score.steps.summary()
    if score.curves:
        figures["curves"] = {name: asdict(curve) for name, curve in score.curves.items()}
    if score.test:
        figures["test"] = asdict(score.test)
    return figures
