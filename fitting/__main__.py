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

COPIES = {"fallalld": 14, "sisfall-older": 24, "simulated-daily": 12, "simulated-sts": 20}
"""The sets that are fitted on, and how many varied copies are made of each recording."""
ONLY_MEASURED = ("hapt",)
WEARERS, WEARER_COPIES = 100, 3
FOLDS = 5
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
    model_for: dict[str, Any] = {}
    for fold in range(FOLDS):
        rows = ~np.isin(examples.person, people[fold::FOLDS])
        model = as_model(train(examples.evidence[rows], examples.allowed[rows], np.random.default_rng(fold)))
        model_for |= dict.fromkeys(people[fold::FOLDS], model)

    print(f"{'set':32}{'events':8}{'F1':>6}{'found':>7}{'missed':>7}{'false':>7}")
    for name in (*COPIES, *ONLY_MEASURED):
        _report(name, data / name, model_for, barometer=True)
    _report("fallalld without its barometer", data / "fallalld", model_for, barometer=False)


def _report(title: str, folder: Path, model_for: dict[str, Any], barometer: bool) -> None:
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
    for group, kinds in GROUPS.items():
        figures = score.figures(kinds)
        if np.isfinite(figures["f1"]):
            print(f"{title:32}{group:8}" + "{f1:6.3f}{found:7}{missed:7}{false:7}".format_map(figures))


if __name__ == "__main__":
    main()
