"""Runs every analysis that a recording's sensors allow."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from kinelet import gait
from kinelet.balance import sway
from kinelet.daily import analyze_daily
from kinelet.errors import KineletError, NotAnalysable
from kinelet.gait.bouts import legs_worn
from kinelet.recording import Recording
from kinelet.results import Part, Results

P = TypeVar("P", bound=Part)

METHODS = {"daily": ("kinelet",), "gait": tuple(gait.METHODS), "sway": sway.METHODS}
TESTS = ("sts", "tug", "sway")


def analyze(
    recording: Recording,
    method: str | Sequence[str] | None = None,
    test: str | None = None,
    as_pendant: bool = False,
) -> Results:
    """Every analysis that the sensors allow; `KineletError` if there is none.

    `method` names a published method to use in place of our own, or several for different analyses.
    `test` names the clinical test that was recorded. `as_pendant` runs only the causal core, as on the body.
    """
    if test not in (None, *TESTS):
        raise KineletError(f"there is no test {test!r}; choose from {', '.join(TESTS)}")
    methods = methods_by_analysis(method)
    parts: dict[str, Part] = {}
    refused: dict[str, str] = {}

    def attempt(name: str, analysis: Callable[..., P], *arguments: Any) -> P | None:
        try:
            parts[name] = part = analysis(*arguments)
        except NotAnalysable as reason:
            refused[name] = str(reason)
            return None
        return part

    if recording.trunk or recording.logged_events or "daily" in methods:
        attempt("daily", analyze_daily, recording, methods.get("daily"), as_pendant)
    if not as_pendant and (legs_worn(recording) or "pelvis" in recording.imus or "gait" in methods):
        attempt("gait", gait.analyze_gait, recording, methods.get("gait"))
    if test == "sway":
        attempt("test", sway.analyze_sway, recording, methods.get("sway"))
    if not parts:
        needs = "an analysis needs an IMU on the neck, chest or pelvis, on both feet, or on both shanks"
        raise NotAnalysable(f"{recording.name}: {'; '.join(refused.values()) or needs}")
    return Results(recording, parts, refused)


def methods_by_analysis(method: str | Sequence[str] | None) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name in [method] if isinstance(method, str) else method or ():
        analyses = [analysis for analysis, names in METHODS.items() if name in names]
        if not analyses:
            known = "; ".join(f"{analysis}: {', '.join(names)}" for analysis, names in METHODS.items())
            raise KineletError(f"there is no method {name!r}; choose from {known}")
        for analysis in analyses:
            if chosen.setdefault(analysis, name) != name:
                raise KineletError(f"{chosen[analysis]} and {name} are both {analysis} methods; choose one")
    return chosen
