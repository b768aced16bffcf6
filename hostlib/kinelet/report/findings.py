"""What was found, in plain sentences: the top of the report, and what the command prints."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from kinelet.daily.days import KNOWN_POSTURES
from kinelet.report.words import counted, duration, known, listed, moment, number, spaced
from kinelet.results import Results

FALLS_NAMED = 3
TO_REVIEW = "To review:"
TIMES = {1: "once", 2: "twice"}
# A sentence for each.
DEEDS = (
    {"sit_to_stand": "stood up", "stand_to_sit": "sat down", "lie_down": "lay down", "get_up": "got up"},
    {"walk": "walked", "squat": "squatted", "step_up": "stepped up", "step_down": "stepped down"},
    {"stairs_up": "climbed stairs", "stairs_down": "went down stairs"},
    {"lift_up": "took a lift up", "lift_down": "took a lift down"},
)


def findings(results: Results) -> list[str]:
    summary = results.summary
    return [
        *_falls(results),
        *_test(summary.get("test", {})),
        *_postures(summary.get("days", {})),
        *_events(results),
        *_gait(summary.get("gait", {})),
    ]


def _falls(results: Results) -> Iterator[str]:
    if falls := [event for event in results.events if event.kind == "fall"]:
        times = [moment(fall.start_s, results.recording) for fall in falls[:FALLS_NAMED]]
        more = f"; and {len(falls) - FALLS_NAMED} more" * (len(falls) > FALLS_NAMED)
        yield f"{TO_REVIEW} {counted(len(falls), 'possible fall')}, at {'; '.join(times)}{more}."


def _postures(days: dict[str, Any]) -> Iterator[str]:
    spent = [
        f"{duration(days[f'{it}_s'])} {spaced(it)}" for it in KNOWN_POSTURES if days.get(f"{it}_s", 0) >= 1
    ]
    if spent:
        unknown = f" Posture was unknown for {duration(days['unknown_s'])}." * (days["unknown_s"] >= 1)
        yield f"Time spent: {listed(spent)}.{unknown}"


def _events(results: Results) -> Iterator[str]:
    counts = Counter(event.kind for event in results.events)
    for verbs in DEEDS:
        deeds = [
            f"{verb} {TIMES.get(counts[kind], f'{counts[kind]:,} times')}"
            for kind, verb in verbs.items()
            if counts[kind]
        ]
        if deeds:
            yield listed(deeds).capitalize() + "."
    if results.daily and not counts:
        yield "No change of posture and no walk was found."


def _gait(gait: dict[str, Any]) -> Iterator[str]:
    if gait:
        speed = f" and {number(gait['speed_mps'], 2, 'm/s')}" if known(gait.get("speed_mps")) else ""
        steps = f"{counted(gait['steps'], 'step')} in {counted(gait['bouts'], 'bout')}"
        yield f"Gait: {steps}, at {number(gait['cadence_per_min'])} steps a minute{speed}."


def _test(test: dict[str, Any]) -> Iterator[str]:
    if test.get("kind") == "sts":
        repetitions = counted(test["repetitions"], "repetition")
        yield f"Sit-to-stand test: {repetitions} in {test['duration_s']:.1f} s."
    elif test.get("kind") == "tug":
        yield f"Timed Up and Go: {test['duration_s']:.1f} s."
    elif test:
        speed, area = (
            number(1e3 * test["mean_velocity_mps"], 1, "mm/s"),
            number(1e4 * test["ellipse_area_m2"], 1, "cm²"),
        )
        yield f"Standing for {duration(test['duration_s'])}, the body swayed at {speed} within {area}."
