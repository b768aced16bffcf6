"""Cross-validates the detector by person; with --write, refits it on everyone instead."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import kinelet
from fitting.clips import read_clips
from fitting.examples import Examples, gather
from fitting.network import as_c, as_model, train
from fitting.simulated import simulated_clips
from kinelet.daily.replay import Core
from kinelet.daily.result import events_table
from kinelet.validation.events import GROUPS, EventScore, score_events
from kinelet.validation.sets import as_sets, person_of, read_truth, recording_folders

COPIES = {"fallalld": 36, "sisfall-older": 60, "simulated-daily": 30, "simulated-sts": 50}
"""The sets that are fitted on, and how many varied copies are made of each recording."""
ONLY_MEASURED = ("hapt",)
WEARERS, WEARER_COPIES = 160, 4
FOLDS = 5
REPEATS = 5
"""The seed alone moves an F1 by a few hundredths, so one fit says too little."""
WEIGHTS = Path(__file__).parents[1] / "native" / "core" / "weights.c"


def main() -> None:
    parser = argparse.ArgumentParser("python -m fitting", description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(COPIES)}")
    parser.add_argument("--write", action="store_true", help="replace native/core/weights.c")
    arguments = parser.parse_args()
    needed = [*COPIES, *(() if arguments.write else ONLY_MEASURED)]
    if missing := [name for name in needed if not (arguments.data / name).is_dir()]:
        parser.error(f"{arguments.data} has no {', '.join(missing)}")

    examples = _examples(arguments.data)
    if arguments.write:
        WEIGHTS.write_text(as_c(train(examples.evidence, examples.allowed, np.random.default_rng(0))))
        print(f"Wrote {WEIGHTS}; `make dev` builds it in.")
    else:
        _cross_validate(examples, arguments.data)


def _examples(data: Path) -> Examples:
    rng = np.random.default_rng(0)
    sets = [(read_clips(data / name), copies) for name, copies in COPIES.items()]
    return gather([*sets, (simulated_clips(WEARERS, rng), WEARER_COPIES)], rng)


def _cross_validate(examples: Examples, data: Path) -> None:
    people = sorted(
        {f"{name}/{person_of(path.name)}" for name in COPIES for path in recording_folders(data / name)}
    )
    repeats = [_held_out_models(examples, people, repeat) for repeat in range(REPEATS)]
    print(f"{'set':32}{'events':8}{'true':>5}{'mean F1':>9}{'least':>7}{'most':>7}")
    for name in (*COPIES, *ONLY_MEASURED):
        _report(name, [_score(data / name, models, barometer=True) for models in repeats])
    airless = [_score(data / "fallalld", models, barometer=False) for models in repeats]
    _report("fallalld without its barometer", airless)


def _held_out_models(examples: Examples, people: list[str], repeat: int) -> dict[str, Any]:
    """For each person, a model that was fitted without them."""
    model_for: dict[str, Any] = {}
    for fold in range(FOLDS):
        rows, rng = ~np.isin(examples.person, people[fold::FOLDS]), np.random.default_rng([fold, repeat])
        model = as_model(train(examples.evidence[rows], examples.allowed[rows], rng))
        model_for |= dict.fromkeys(people[fold::FOLDS], model)
    return model_for


def _score(folder: Path, model_for: dict[str, Any], barometer: bool) -> EventScore:
    """Someone who is in no fold is judged by the model that ships."""
    (recordings,) = as_sets(recording_folders(folder))
    score = EventScore()
    for path in recordings.folders:
        recording = kinelet.load(path)
        ((placement, imu),) = [item for item in recording.imus.items() if item[0] == recording.trunk]
        core = Core(imu, recording.baros.get(placement) if barometer else None, placement)
        core.state.model = model_for.get(f"{folder.name}/{person_of(path.name)}", core.state.model)
        score += score_events(
            events_table(core.replay().events), read_truth(path)["events"], recordings.kinds
        )
    return score


def _report(title: str, scores: list[EventScore]) -> None:
    for group, kinds in GROUPS.items():
        counts, f1 = scores[0].figures(kinds), np.array([score.f1(group) for score in scores])
        if np.isfinite(f1).any():
            spread = f"{np.nanmean(f1):9.3f}{np.nanmin(f1):7.3f}{np.nanmax(f1):7.3f}"
            print(f"{title:32}{group:8}{counts['found'] + counts['missed']:5}{spread}")


if __name__ == "__main__":
    main()
