"""Runs every analysis that a recording's sensors allow."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from kinelet.common.arrays import Table
from kinelet.common.coverage import check_gyroscope
from kinelet.common.quality import Screening, SensorQuality
from kinelet.daily import analyze_daily, thesis
from kinelet.daily.bouts import analyze_bouts, trunk_gait
from kinelet.daily.by_day import Shelf, analyze_by_day, spans_days
from kinelet.daily.change import analyze_change
from kinelet.daily.day_record import Found
from kinelet.daily.days import analyze_days
from kinelet.daily.falls import analyze_falls
from kinelet.daily.figures import Figures
from kinelet.daily.local_days import Day, cut, span_of_dates
from kinelet.daily.logged import NO_SAMPLES, has_logged, pendant_state, with_logged_events, without_logged
from kinelet.daily.nights import analyze_nights
from kinelet.daily.result import Daily
from kinelet.daily.rises import analyze_rises
from kinelet.daily.usual_day import usual_day
from kinelet.daily.walks import Walking
from kinelet.errors import KineletError, NotAnalysable
from kinelet.recording import Recording, legs_worn
from kinelet.results import Part, Results

# Gait, joints and the tests are imported where they run: they are slow to load, and a pendant needs none.
if TYPE_CHECKING:
    from kinelet.gait import Gait
    from kinelet.joints import Preset

P = TypeVar("P", bound=Part)

TESTS = ("sts", "tug", "sway")
NO_WALKING = "no walking was found"


@dataclass(frozen=True)
class _Choices:
    methods: dict[str, str]
    test: str | None
    as_pendant: bool
    joint_preset: "Preset | None"
    positions: Table | None

    @property
    def own_daily_method(self) -> bool:
        return self.methods.get("daily") not in thesis.METHODS


@dataclass
class _Attempts:
    """What each analysis gave, or why it refused."""

    parts: dict[str, Part] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    def run(self, name: str, analysis: Callable[..., P], *arguments: Any) -> P | None:
        try:
            self.parts[name] = part = analysis(*arguments)
        except NotAnalysable as reason:
            self.refused[name] = str(reason)
            return None
        return part

    @property
    def daily(self) -> Daily | None:
        return daily if isinstance(daily := self.parts.get("daily"), Daily) else None


def analyze(
    recording: Recording,
    method: str | Sequence[str] | None = None,
    test: str | None = None,
    as_pendant: bool = False,
    *,
    joint_preset: "Preset | str | Path | None" = None,
    positions: Table | None = None,
    from_date: date | None = None,
    to_date: date | None = None,
    shelf: Shelf | None = None,
) -> Results:
    """Every analysis that the sensors allow; `KineletError` if there is none.

    `method` names a published method to use in place of our own, or several for different analyses.
    `test` names the clinical test that was recorded. `as_pendant` runs only the causal core, as on the body.
    `joint_preset` (a name or a file) and optical `positions` (as in `trajectory.csv`) steer the joint fit.
    `from_date` and `to_date` pick local days, both included. `shelf`, which keeps finished days, is private.
    """
    if test not in (None, *TESTS):
        raise KineletError(f"there is no test {test!r}; choose from {', '.join(TESTS)}")
    if isinstance(joint_preset, str | Path):
        from kinelet.joints import load_preset

        joint_preset = load_preset(joint_preset)
    choices = _Choices(methods_by_analysis(method), test, as_pendant, joint_preset, positions)
    whole = recording.dated()
    span_s = span_of_dates(whole, from_date, to_date)
    chosen = cut(whole, *span_s)

    if whole.trunk and not legs_worn(whole) and not test and choices.own_daily_method and spans_days(whole):
        attempts, quality = _day_by_day(whole, span_s, choices, shelf)
    else:
        screening = Screening(without_logged(chosen))
        attempts, quality = _in_one_piece(screening.recording, choices), screening.quality()
    if choices.own_daily_method and has_logged(chosen):
        _add_logged(attempts, whole, span_s)
    _add_figures(attempts, chosen, span_s)

    if not attempts.parts:
        needs = "an analysis needs an IMU on the neck, chest or pelvis, on both feet, or on both shanks"
        if chosen is not whole and not chosen.imus:
            attempts.refused = {
                "daily": f"holds nothing from {from_date or 'its start'} to {to_date or 'its end'}"
            }
        raise NotAnalysable(
            f"{recording.name}: {'; '.join(dict.fromkeys(attempts.refused.values())) or needs}"
        )
    if state := pendant_state(whole):
        attempts.parts["pendant"] = Figures(state)
    return Results(chosen, attempts.parts, attempts.refused, measured=quality)


def _in_one_piece(recording: Recording, choices: _Choices) -> _Attempts:
    attempts, methods, test = _Attempts(), choices.methods, choices.test
    if recording.trunk or "daily" in methods:
        attempts.run("daily", _daily, recording, choices)
    if "daily" in attempts.refused and choices.own_daily_method and not legs_worn(recording) and not test:
        return attempts  # with no sensors on the legs, gait rests on the same detector
    walking = None
    if _may_walk(recording, choices):
        walking = attempts.run("gait", _gait, recording, choices, attempts.daily)
    asked_for = "joints" in methods or choices.joint_preset or choices.positions
    if walking and (asked_for or recording.imus.keys() >= {"pelvis", "left_foot", "right_foot"}):
        from kinelet.joints import analyze_joints

        arguments = methods.get("joints"), choices.joint_preset, choices.positions
        attempts.run("joints", analyze_joints, recording, walking, *arguments)
    if test:
        _add_test(attempts, recording, choices)
    return attempts


def _add_test(attempts: _Attempts, recording: Recording, choices: _Choices) -> None:
    from kinelet.clinical.sts import analyze_sts
    from kinelet.clinical.sts_events import with_sts
    from kinelet.clinical.tug import analyze_tug
    from kinelet.sway.analysis import analyze_sway

    if choices.test == "sway":
        attempts.run("test", analyze_sway, recording, choices.methods.get("sway"))
    elif choices.test == "tug":
        attempts.run("test", analyze_tug, recording)
    elif repeated := attempts.run("test", analyze_sts, recording):
        # The thesis' methods track no posture, and stay as published.
        daily = attempts.daily
        if daily and daily.postures and not choices.as_pendant:
            attempts.parts["daily"] = with_sts(daily, repeated)
    if "test" in attempts.refused and choices.test != "sway":
        try:
            _need_gyroscopes(recording, [recording.trunk], "this test")
        except NotAnalysable as cause:
            attempts.refused["test"] = str(cause)


def _day_by_day(
    recording: Recording, span_s: tuple[float, float], choices: _Choices, shelf: Shelf | None
) -> tuple[_Attempts, tuple[SensorQuality, ...]]:
    settings = sorted(choices.methods.items()), choices.as_pendant
    joined = analyze_by_day(recording, span_s, partial(_one_day, choices), settings, shelf)
    attempts = _Attempts(refused=dict(joined.refused))
    if joined.daily:
        attempts.parts = {"daily": joined.daily, "height": Figures({}, {"height": joined.height})}
    if joined.forces:
        about = {"method": choices.methods.get("gait", "kinelet"), "placements": ["pelvis"], "walking_s": 0.0}
        attempts.parts["gait"] = Figures(about, {"forces": joined.forces}, tuple(joined.gait_warnings))
    return attempts, joined.quality


def _one_day(choices: _Choices, window: Recording, day: Day) -> Found:
    attempts = _Attempts()
    daily = attempts.run("daily", _daily, window, choices)
    if not _may_walk(window, choices):
        return Found(daily, None, (), attempts.refused)
    if walking := attempts.run("gait", _gait, cut(window, day.start_s, day.end_s), choices, daily):
        return Found(daily, walking.tables().get("forces"), walking.warnings, attempts.refused)
    return Found(daily, None, (), attempts.refused)


def _may_walk(recording: Recording, choices: _Choices) -> bool:
    worn = choices.test != "sway" and (legs_worn(recording) or "pelvis" in recording.imus)
    return not choices.as_pendant and bool(worn or "gait" in choices.methods)


def _daily(recording: Recording, choices: _Choices) -> Daily:
    if not choices.own_daily_method:
        _need_gyroscopes(recording, [recording.trunk], f"the method {choices.methods['daily']}")
    return analyze_daily(recording, choices.methods.get("daily"), choices.as_pendant)


def _gait(recording: Recording, choices: _Choices, daily: Daily | None) -> "Gait":
    from kinelet.gait import analyze_gait

    legs = legs_worn(recording)
    _need_gyroscopes(recording, legs or ["pelvis"], "gait" if legs else "ground reaction force")
    found = None
    if daily and choices.own_daily_method and recording.trunk == "pelvis":
        found = Walking(daily.walks, daily.steps_s)
    return analyze_gait(recording, choices.methods.get("gait"), found=found)


def _need_gyroscopes(recording: Recording, placements: Iterable[str | None], needed_by: str) -> None:
    for placement in placements:
        if placement and placement in recording.imus:
            check_gyroscope(placement, recording.imus[placement], needed_by)


def _add_logged(attempts: _Attempts, recording: Recording, span_s: tuple[float, float]) -> None:
    daily = with_logged_events(attempts.daily or NO_SAMPLES, recording, span_s)
    refusal = attempts.refused.pop("daily", None)
    attempts.parts["daily"] = replace(daily, warnings=(*daily.warnings, *filter(None, [refusal])))


def _add_figures(attempts: _Attempts, recording: Recording, span_s: tuple[float, float]) -> None:
    """All that follows from events and posture bouts, with no samples."""
    parts, daily = attempts.parts, attempts.daily
    if daily or recording.logged.undated:
        parts["falls"] = analyze_falls(daily, recording, span_s)
    if not daily:
        return
    parts["days"] = days = analyze_days(daily, recording)
    parts["rises"] = analyze_rises(daily, recording)
    if daily.postures and not ("gait" in parts and "steps" in parts["gait"].tables()):
        _add_trunk_bouts(attempts, daily)
    if len(days.rows) > 1 and daily.postures:
        table, nights = days.tables()["days"], None
        if days.zone:
            parts["nights"] = analyze_nights(days, recording)
            nights = parts["nights"].tables()["nights"]
            parts["change"] = analyze_change(table, nights, recording.span_s[1])
        parts["usual_day"] = usual_day(table, nights)


def _add_trunk_bouts(attempts: _Attempts, daily: Daily) -> None:
    """Where the legs give no steps, the trunk's detector alone says when the wearer walked."""
    if not (pelvis := attempts.parts.get("gait")):
        attempts.parts["bouts"] = analyze_bouts(daily.walks)
    elif daily.walks:
        attempts.parts["gait"] = trunk_gait(
            daily.walks, Figures(pelvis.summary(), pelvis.tables(), pelvis.warnings)
        )
    else:
        del attempts.parts["gait"]
        attempts.refused["gait"] = NO_WALKING
        attempts.parts["bouts"] = analyze_bouts(())


def methods_by_analysis(method: str | Sequence[str] | None) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name in [method] if isinstance(method, str) else method or ():
        offered = _methods()
        analyses = [analysis for analysis, names in offered.items() if name in names]
        if not analyses:
            known = "; ".join(f"{analysis}: {', '.join(names)}" for analysis, names in offered.items())
            raise KineletError(f"there is no method {name!r}; choose from {known}")
        for analysis in analyses:
            if chosen.setdefault(analysis, name) != name:
                raise KineletError(f"{chosen[analysis]} and {name} are both {analysis} methods; choose one")
    return chosen


def _methods() -> dict[str, tuple[str, ...]]:
    from kinelet import gait, joints
    from kinelet.sway import analysis as sway

    daily = ("kinelet", *thesis.METHODS)
    return {"daily": daily, "gait": tuple(gait.METHODS), "joints": joints.METHODS, "sway": sway.METHODS}
