"""What was found, in plain sentences: the top of the report, and what the command prints."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from kinelet.report.words import KINDS, counted, duration, known, listed, moment, number
from kinelet.results import Results

FALLS_NAMED = 3


def findings(results: Results) -> list[str]:
    summary = results.summary
    return [
        *_falls(results),
        *_test(summary.get("test", {})),
        *_events(results),
        *_gait(summary.get("gait", {})),
    ]


def _falls(results: Results) -> Iterator[str]:
    if falls := [event for event in results.events if event.kind == "fall"]:
        times = [moment(fall.start_s, results.recording) for fall in falls[:FALLS_NAMED]]
        more = f"; and {len(falls) - FALLS_NAMED} more" * (len(falls) > FALLS_NAMED)
        yield f"To review: {counted(len(falls), 'possible fall')}, at {'; '.join(times)}{more}."


def _events(results: Results) -> Iterator[str]:
    if "daily" in results.parts:
        counts = Counter(event.kind for event in results.events)
        found = [counted(counts[kind], *names[1:]) for kind, names in KINDS.items() if counts[kind]]
        span = duration(results.summary["recording"]["duration_s"])
        yield f"Found in {span}: {listed(found) or 'no change of posture and no walking'}."


def _gait(gait: dict[str, Any]) -> Iterator[str]:
    if gait:
        speed = f" and {number(gait['speed_mps'], 2, 'm/s')}" if known(gait.get("speed_mps")) else ""
        steps = f"{counted(gait['steps'], 'step')} in {counted(gait['bouts'], 'bout')}"
        yield f"Walked {steps}, at {number(gait['cadence_per_min'])} steps a minute{speed}."


def _test(test: dict[str, Any]) -> Iterator[str]:
    if "ellipse_area_m2" in test:
        speed, area = (
            number(1e3 * test["mean_velocity_mps"], 1, "mm/s"),
            number(1e4 * test["ellipse_area_m2"], 1, "cm²"),
        )
        yield f"Standing for {duration(test['duration_s'])}, the body swayed at {speed} within {area}."
