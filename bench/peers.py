"""The peers, with their own defaults, in an environment of their own.

`python -m bench.peers time WORK FOLDER` serves `bench.compare`. `python -m bench.peers answer WORK FOLDER`
replaces each recording in the folder with the peer's table, for `bench.accuracy`.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.timing import serve

Arrays = dict[str, np.ndarray]
Peer = Callable[[], Any]
"""The peer's own call, with its input ready. Only this is timed."""

UNIX_S, GRAVITY_MPS2 = 1.7e9, 9.80665
IMU_COLUMNS = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]
HEIGHT_M, SENSOR_HEIGHT_M = 1.70, 0.964
"""Of a wearer who was not measured: Kinelet's adult, and the lower back of mobgap's own example."""
CALM_S, MOBGAP_HZ = 0.1, 100


def _frame(imu: Arrays, axes: np.ndarray) -> Any:
    """In m/s² and degrees a second, along the rows of `axes`."""
    from pandas import DataFrame

    columns = imu["acc_mps2"] @ axes.T, np.degrees(imu["gyr_radps"] @ axes.T)
    return DataFrame(np.hstack(columns), columns=IMU_COLUMNS)


def vqf(imu: Arrays) -> Peer:
    from vqf import VQF

    return lambda: VQF(1 / imu["rate_hz"]).updateBatch(imu["gyr_radps"], imu["acc_mps2"])


def sit2stand(imu: Arrays) -> Peer:
    from skdh.sit2stand import Sit2Stand

    unix_s, acc_g = UNIX_S + imu["time_s"], imu["acc_mps2"] / GRAVITY_MPS2
    return lambda: Sit2Stand().predict(time=unix_s, accel=acc_g)


def gaitmap(imu: Arrays) -> Peer:
    """It starts from a level sensor, so the axes are turned to the first second's gravity."""
    from gaitmap.trajectory_reconstruction import RtsKalman
    from scipy.spatial.transform import Rotation

    rate_hz = float(imu["rate_hz"])
    level = Rotation.align_vectors([[0, 0, 1]], [imu["acc_mps2"][: round(rate_hz)].mean(axis=0)])[0]
    foot = _frame(imu, level.as_matrix())
    return lambda: RtsKalman().estimate(foot, sampling_rate_hz=rate_hz)


def mobgap(imu: Arrays, impaired: bool = True) -> Peer:
    from mobgap.data import GaitDatasetFromData
    from mobgap.pipeline import MobilisedPipelineHealthy, MobilisedPipelineImpaired

    pipeline, cohort = (MobilisedPipelineImpaired, "PFF") if impaired else (MobilisedPipelineHealthy, "HA")
    walk = GaitDatasetFromData(
        {"walk": {"LowerBack": _frame(imu, imu["axes"])}},
        float(imu["rate_hz"]),
        {"walk": {"height_m": HEIGHT_M, "sensor_height_m": SENSOR_HEIGHT_M, "cohort": cohort}},
        {"walk": {"measurement_condition": "free_living"}},
    )
    return lambda: pipeline().run(walk[0]).per_wb_parameters_


def rises(imu: Arrays) -> Arrays:
    found = sit2stand(imu)()
    start_s, end_s = (np.array(found[name], float) - UNIX_S for name in ("STS Start", "STS End"))
    return {"start_s": start_s, "end_s": end_s}


def strides(imu: Arrays) -> Arrays:
    """Told the true contacts: between the foot's calmest moments in the stances before and after each."""
    place_m = gaitmap(imu)().position_.to_numpy()[:, :2]
    window = np.ones(round(CALM_S * imu["rate_hz"]))
    power = np.convolve((imu["gyr_radps"] ** 2).sum(axis=1), window, "same")

    def footprints_m(contact_s: np.ndarray) -> np.ndarray:
        stances = np.searchsorted(imu["time_s"], np.c_[contact_s, contact_s + imu["stride_s"] / 2])
        return place_m[[first + power[first : last + 1].argmin() for first, last in stances]]

    strides_m = footprints_m(imu["contact_s"]) - footprints_m(imu["contact_s"] - imu["stride_s"])
    return {"contact_s": imu["contact_s"], "stride_length_m": np.linalg.norm(strides_m, axis=1)}


def bouts(imu: Arrays) -> Arrays:
    """Resampled to the rate that mobgap was made for: it raises at some that are not whole numbers."""
    from scipy.interpolate import CubicSpline

    time_s = np.arange(imu["time_s"][0], imu["time_s"][-1], 1 / MOBGAP_HZ)
    even = {name: CubicSpline(imu["time_s"], imu[name])(time_s) for name in ("acc_mps2", "gyr_radps")}
    found = mobgap(imu | even | {"rate_hz": np.array(MOBGAP_HZ)})()
    start_s, end_s = (time_s[0] + found[it].to_numpy(float) / MOBGAP_HZ for it in ("start", "end"))
    names = {"cadence_per_min": "cadence_spm", "speed_mps": "walking_speed_mps"}
    return {"start_s": start_s, "end_s": end_s} | {it: found[names[it]].to_numpy(float) for it in names}


TIMED = {
    "vqf": (vqf, ["million"]),
    "sit2stand": (sit2stand, ["trunk"]),
    "gaitmap": (gaitmap, ["left_foot", "right_foot"]),
    "mobgap-impaired": (mobgap, ["trunk"]),
    "mobgap-healthy": (partial(mobgap, impaired=False), ["trunk"]),
}


def main(task: str, work: str, folder: str) -> None:
    warnings.simplefilter("ignore")
    if task == "answer":
        for path in sorted(Path(folder).glob("*.npz")):
            np.savez(path, **globals()[work](dict(np.load(path))))
        return
    peer, inputs = TIMED[work]
    calls = [peer(dict(np.load(Path(folder, f"{name}.npz")))) for name in inputs]
    serve(lambda: [call() is None for call in calls])  # keeps no result, which would count as its memory


if __name__ == "__main__":
    main(*sys.argv[1:])
