"""Kinelet's side of `bench.compare`: `python -m bench.ours WORK FOLDER`. The first release runs it too."""

import sys
from pathlib import Path

import numpy as np

import kinelet
from bench.timing import Work, serve
from kinelet.streams import Baro, Imu, Stream

RATE_HZ, BARO_HZ, HOUR_S, WALK_S = 100, 25, 3600, 600
THREE = ("pelvis", "left_foot", "right_foot")


def prepare(folder: Path) -> None:
    """Writes the simulated samples that both sides are timed on."""
    from bench.accuracy import save_for_peers
    from kinelet.simulate.walker import simulate_walk, stroll
    from kinelet.simulate.wearer import Wearer, scripts

    day = Wearer(scripts.daily_life(3), "pelvis").recording(RATE_HZ, BARO_HZ)
    np.savez(folder / "air.npz", **vars(day.baros["pelvis"].read(0, HOUR_S)))
    trunk = day.imus["pelvis"].read()
    streams = {
        "million": Stream.of(trunk[:1_000_000], RATE_HZ),
        "trunk": Stream.of(trunk.between(0, HOUR_S), RATE_HZ),
        **simulate_walk(stroll(60), THREE, RATE_HZ).recording.imus,
    }
    for name, stream in streams.items():
        save_for_peers(folder / f"{name}.npz", stream, with_axes=name == "trunk")


def _imu(path: Path, end_s: float = np.inf) -> Stream[Imu]:
    with np.load(path) as file:
        return Stream.of(Imu(file["time_s"], file["acc_mps2"], file["gyr_radps"]).between(0, end_s), RATE_HZ)


def orientation(folder: Path) -> Work:
    imu = _imu(folder / "million.npz").read()
    return lambda: kinelet.orientation(imu.acc_mps2, imu.gyr_radps, RATE_HZ)


def daily(folder: Path) -> Work:
    from kinelet.daily import analyze_daily

    air = Stream.of(Baro(**np.load(folder / "air.npz")), BARO_HZ)
    recording = kinelet.Recording("hour", {"pelvis": _imu(folder / "trunk.npz")}, {"pelvis": air})
    return lambda: analyze_daily(recording)


def pace(folder: Path) -> Work:
    from kinelet.daily import analyze_daily

    recording = kinelet.Recording("hour", {"pelvis": _imu(folder / "trunk.npz")})
    return lambda: analyze_daily(recording).walks


def pace_and_force(folder: Path) -> Work:
    recording = kinelet.Recording("hour", {"pelvis": _imu(folder / "trunk.npz")})
    return lambda: kinelet.analyze(recording).tables["bouts"]["speed_mps"]


def gait(folder: Path) -> Work:
    from kinelet.gait import analyze_gait

    recording = kinelet.Recording("hour", {name: _imu(folder / f"{name}.npz") for name in THREE})
    return lambda: analyze_gait(recording)


def walk(folder: Path) -> Work:
    recording = kinelet.Recording("walk", {name: _imu(folder / f"{name}.npz", WALK_S) for name in THREE})
    return lambda: kinelet.analyze(recording).tables["angles"]


if __name__ == "__main__":
    if work := globals()[sys.argv[1]](Path(sys.argv[2])):
        serve(work)
