"""Kinelet beside its peers and its first release: `make bench`, or `python -m bench.compare DATA [PART...]`.

Times are CPU time on simulated samples. Accuracy is measured on the real recordings in the folder DATA.
"""

import shutil
import subprocess
import sys
from pathlib import Path

from bench.timing import KINELET, PEERS, Cost, Program, in_turns

WORK = Path("build/bench")
FIRST_RELEASE = Path("build/first-release").absolute()
OURS = Program([sys.executable, "-m", "bench.ours"])
# It runs on today's libraries, so that only Kinelet differs.
FIRST_OURS = Program(OURS.command, {"PYTHONPATH": str(FIRST_RELEASE)})
FIRST_KINELET = Program([sys.executable, FIRST_RELEASE / "bin/kinelet"], FIRST_OURS.environment)

# By our work: its title, the peer's, the peer's works of which the quickest counts, the rounds, the real set.
BESIDE_PEERS = {
    "orientation": ("Orientation, a million samples", "vqf", ["vqf"], 10, "broad"),
    "daily": ("All daily events and height, an hour", "Sit2Stand", ["sit2stand"], 10, "hapt"),
    "pace": (
        "Pace from one sensor, an hour",
        "mobgap",
        ["mobgap-healthy", "mobgap-impaired"],
        5,
        "stroke-walks",
    ),
    "gait": ("Gait, an hour of three sensors", "gaitmap on two feet", ["gaitmap"], 5, "kiel"),
}
OUR_WIDER_WORK = {"pace": {"pace_and_force": "The same with ground force, as kinelet.analyze gives it"}}


def print_ratio(title: str, other: str, ours: Cost, theirs: Cost) -> None:
    print(
        f"{title}: {theirs.cpu_s / ours.cpu_s:.1f} times as fast as {other} ({ours.cpu_s:.3g} s and"
        f" {ours.peak_mb:.0f} MB, against {theirs.cpu_s:.3g} s and {theirs.peak_mb:.0f} MB)"
    )


def beside_peer(work: str, data: Path) -> None:
    title, peer, peers_works, rounds, real = BESIDE_PEERS[work]
    titles = {work: title} | OUR_WIDER_WORK.get(work, {})
    servers = [
        *(OURS.given(it, WORK) for it in titles),
        *(PEERS.given("time", it, WORK) for it in peers_works),
    ]
    costs = in_turns(servers, rounds)
    for title, ours in zip(titles.values(), costs, strict=False):
        print_ratio(title, peer, ours, min(costs[len(titles) :]))
    if (data / real).is_dir():
        subprocess.run([sys.executable, "-m", "bench.accuracy", data / real], check=True)
    else:
        print(f"  Accuracy is left out, since there is no folder {data / real}; DATA names its parent")


def walk() -> None:
    ours, first = in_turns([it.given("walk", WORK) for it in (OURS, FIRST_OURS)], 4)
    print_ratio("The whole analysis of a ten-minute walk", "the first release", ours, first)


def day() -> None:
    def analyze(kinelet: Program, log: Path) -> Cost:
        shutil.rmtree(WORK / "results", ignore_errors=True)
        return kinelet.run("analyze", log, "--out", WORK / "results")

    for writer, log, whose in (
        (FIRST_KINELET, WORK / "first-day.klog", "the first release's"),
        (KINELET, WORK / "day.klog", "this version's"),
    ):
        if not log.exists():
            writer.run("simulate", "--hours", 24, "--out", log)
        rounds = [[analyze(kinelet, log) for kinelet in (KINELET, FIRST_KINELET)] for _ in range(3)]
        ours, first = map(min, zip(*rounds, strict=True))
        print_ratio(f"kinelet analyze, a day of {whose} log", "the first release", ours, first)


BESIDE_FIRST_RELEASE = {"walk": walk, "day": day}
PARTS = *BESIDE_PEERS, *BESIDE_FIRST_RELEASE


def main(data: str, *parts: str) -> None:
    sys.stdout.reconfigure(line_buffering=True)
    if unknown := set(parts) - set(PARTS):
        raise SystemExit(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    WORK.mkdir(parents=True, exist_ok=True)
    OURS.run("prepare", WORK)
    for part in parts or PARTS:
        if part in BESIDE_PEERS:
            beside_peer(part, Path(data))
        elif FIRST_RELEASE.exists():
            BESIDE_FIRST_RELEASE[part]()
        else:
            print(f"The {part} is left out: this copy lacks the first release in its git history")


if __name__ == "__main__":
    main(*sys.argv[1:])
