"""Inclination error beside VQF's, where the truth is known: `python -m bench.orientation SET`."""

import sys
from pathlib import Path

import numpy as np
from vqf import VQF

import kinelet
from kinelet.validation.curves import score_curves
from kinelet.validation.sets import read_truth


def inclination_errors_deg(folder: Path) -> dict[str, float]:
    (stream,) = kinelet.load(folder).imus.values()
    imu, truth = stream.read(), read_truth(folder)
    acc, gyr = (np.ascontiguousarray(values, float) for values in (imu.acc_mps2, imu.gyr_radps))
    estimates = {
        "kinelet": kinelet.orientation(acc, gyr, stream.rate_hz),
        "vqf": VQF(1 / stream.rate_hz).updateBatch(gyr, acc)["quat6D"],
        "madgwick": kinelet.orientation(acc, gyr, stream.rate_hz, method="madgwick"),
    }
    tables = {
        name: {"time_s": imu.time_s, **dict(zip("wxyz", q.T, strict=True))} for name, q in estimates.items()
    }
    return {
        name: score_curves({"orientation": it}, truth)["inclination_deg"].rmse for name, it in tables.items()
    }


if __name__ == "__main__":
    trials = [inclination_errors_deg(folder) for folder in sorted(Path(sys.argv[1]).iterdir())]
    for name in trials[0]:
        errors_deg = [trial[name] for trial in trials]
        print(f"{name:9} {np.mean(errors_deg):.3f}°:", *(f"{error:.2f}" for error in errors_deg))
