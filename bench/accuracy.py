"""Kinelet and a peer on real recordings, scored alike: `python -m bench.accuracy ../shared/data/SET`."""

import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kinelet
from bench.orientation import errors_deg
from bench.timing import PEERS
from kinelet.common.arrays import Table
from kinelet.daily.result import events_table
from kinelet.daily.walks import up_and_forward
from kinelet.gait import analyze_gait
from kinelet.recording import SIDES
from kinelet.streams import Imu, Stream
from kinelet.validation.events import EventScore, score_events
from kinelet.validation.pace import PaceScore, score_pace
from kinelet.validation.scoring import with_sensors
from kinelet.validation.sets import read_truth, recording_folders
from kinelet.validation.steps import StepScore, score_steps


def save_for_peers(path: Path, stream: Stream[Imu], with_axes: bool = False, **more: Any) -> None:
    """`with_axes` adds the wearer's up, right and forward, which mobgap must be told."""
    if with_axes:
        up, forward = up_and_forward(stream)
        more["axes"] = np.array([up, np.cross(forward, up), forward])
    samples = {name: np.ascontiguousarray(it, float) for name, it in vars(stream.read()).items()}
    np.savez(path, rate_hz=stream.rate_hz, **samples, **more)


def _answers(work: str, inputs: list[Mapping[str, Any]]) -> list[Table]:
    """The peer's table for each input, which holds the arguments of `save_for_peers`."""
    with TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{number}.npz") for number in range(len(inputs))]
        for path, arguments in zip(paths, inputs, strict=True):
            save_for_peers(path, **arguments)
        PEERS.run("answer", work, scratch)
        return [dict(np.load(path)) for path in paths]


def _read(data: Path, truth: str) -> tuple[list[kinelet.Recording], list[Table]]:
    truths = {folder: read_truth(folder).get(truth) for folder in recording_folders(data)}
    return [kinelet.load(folder) for folder in truths if truths[folder]], list(filter(None, truths.values()))


def inclination(data: Path) -> tuple[str, list[str]]:
    trials = [errors_deg(folder) for folder in recording_folders(data)]
    means_deg = (np.mean([trial[name] for trial in trials]) for name in ("kinelet", "vqf"))
    return f"RMS error of inclination, mean of {len(trials)} trials", [f"{it:.2f}°" for it in means_deg]


def rises(data: Path) -> tuple[str, list[str]]:
    recordings, truths = _read(data, "events")
    ours = [kinelet.analyze(it).tables["events"] for it in recordings]
    theirs = [
        events_table([kinelet.Event("sit_to_stand", *it, np.nan) for it in zip(*found.values(), strict=True)])
        for found in _answers("rises", [{"stream": it.imus[it.trunk]} for it in recordings])
    ]

    def scored(tables: list[Table]) -> str:
        pairs = zip(tables, truths, strict=True)
        score = sum((score_events(*pair, ["sit_to_stand"]) for pair in pairs), EventScore())
        counts = f"{len(score.found)} found, {len(score.missed)} missed, {len(score.false)} false"
        return f"{score.f1():.2f} ({counts})"

    return "F1 of rises", [scored(ours), scored(theirs)]


def strides(data: Path) -> tuple[str, list[str]]:
    recordings, truths = _read(data, "steps")
    ours = [analyze_gait(with_sensors(it, "three")).tables()["steps"] for it in recordings]
    feet = []
    for recording, truth in zip(recordings, truths, strict=True):
        contacts_s = {side: truth["contact_s"][truth["side"] == side] for side in SIDES}
        stride_s = np.median(np.concatenate(list(map(np.diff, contacts_s.values()))))
        feet += [
            {"stream": recording.imus[f"{side}_foot"], "contact_s": contacts_s[side], "stride_s": stride_s}
            for side in SIDES
        ]
    found = _answers("strides", feet)
    theirs = [
        {name: np.r_[left[name], right[name]] for name in left}
        | {"side": np.repeat(SIDES, [len(left["contact_s"]), len(right["contact_s"])])}
        for left, right in zip(found[::2], found[1::2], strict=True)
    ]

    def scored(tables: list[Table]) -> str:
        errors_m = sum(map(score_steps, tables, truths), StepScore()).errors["stride_length_m"]
        return f"{100 * np.nanmean(np.abs(errors_m)):.1f} cm ({np.isfinite(errors_m).sum()} strides)"

    return "mean absolute error of stride length", [scored(ours), scored(theirs)]


def pace(data: Path) -> tuple[str, list[str]]:
    recordings, truths = _read(data, "bouts")
    ours = [kinelet.analyze(it).tables["bouts"] for it in recordings]
    theirs = _answers("bouts", [{"stream": it.imus["pelvis"], "with_axes": True} for it in recordings])

    def scored(tables: list[Table]) -> str:
        pairs = zip(tables, truths, strict=True)
        score = sum((score_pace(None, *pair) for pair in pairs), PaceScore()).summary()
        speed, cadence = (score["errors"][it]["mean_absolute"] for it in ("speed_mps", "cadence_per_min"))
        return (
            f"{speed:.3f} m/s and {cadence:.1f} steps a minute ({score['covered']} of {score['true']} bouts)"
        )

    return "mean absolute error of speed and cadence", [scored(ours), scored(theirs)]


SETS = {"broad": inclination, "hapt": rises, "kiel": strides, "stroke-walks": pace}


def main(data: Path) -> None:
    if data.name not in SETS:
        raise SystemExit(f"{data}: choose from {', '.join(SETS)}")
    metric, (ours, theirs) = SETS[data.name](data)
    print(f"  On {data.name}, {metric}: Kinelet {ours}; the peer {theirs}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
