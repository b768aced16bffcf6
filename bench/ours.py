"""Kinelet's side of `bench.compare`: `python -m bench.ours WORK FOLDER` prints CPU seconds."""

import sys
from pathlib import Path

import numpy as np

import kinelet
from bench.timing import best_cpu_s
from kinelet.streams import Baro, Imu, Stream

RATE_HZ, BARO_HZ, HOUR_S = 100, 25, 3600
THREE = ("pelvis", "left_foot", "right_foot")


def prepare(folder: Path) -> None:
    from kinelet.simulate.walker import simulate_walk, stroll
    from kinelet.simulate.wearer import Wearer, scripts

    day = Wearer(scripts.daily_life(3), "pelvis").recording(RATE_HZ, BARO_HZ)
    np.savez(folder / "million.npz", **vars(day.imus["pelvis"].read()[:1_000_000]))
    np.savez(folder / "trunk.npz", **vars(day.imus["pelvis"].read(0, HOUR_S)))
    np.savez(folder / "air.npz", **vars(day.baros["pelvis"].read(0, HOUR_S)))
    for placement, imu in simulate_walk(stroll(60), THREE, RATE_HZ).recording.imus.items():
        np.savez(folder / f"{placement}.npz", **vars(imu.read()))


def _imu(path: Path, end_s: float = np.inf) -> Stream[Imu]:
    return Stream.of(Imu(**np.load(path)).between(0, end_s), RATE_HZ)


def orientation(folder: Path) -> float:
    imu = _imu(folder / "million.npz").read()
    acc, gyr = imu.acc_mps2.astype(float), imu.gyr_radps.astype(float)
    return best_cpu_s(lambda: kinelet.orientation(acc, gyr, RATE_HZ), 5)


def daily(folder: Path) -> float:
    from kinelet.daily import analyze_daily

    air = Stream.of(Baro(**np.load(folder / "air.npz")), BARO_HZ)
    recording = kinelet.Recording("hour", {"pelvis": _imu(folder / "trunk.npz")}, {"pelvis": air})
    return best_cpu_s(lambda: analyze_daily(recording), 5)


def gait(folder: Path) -> float:
    from kinelet.gait import analyze_gait

    recording = kinelet.Recording("hour", {name: _imu(folder / f"{name}.npz") for name in THREE})
    return best_cpu_s(lambda: analyze_gait(recording), 4)


def joints(folder: Path, walked_s: float = 600) -> float:
    """For each second walked."""
    recording = kinelet.Recording("walk", {name: _imu(folder / f"{name}.npz", walked_s) for name in THREE})
    return best_cpu_s(lambda: kinelet.analyze(recording).tables["angles"], 2) / walked_s


if __name__ == "__main__":
    print(globals()[sys.argv[1]](Path(sys.argv[2])))
