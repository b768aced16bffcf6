"""Kinelet's own recording folder."""

import tomllib
from pathlib import Path

import numpy as np
from pyarrow import csv

from kinelet.recording import Recording, Subject
from kinelet.streams import Baro, Imu, Stream


def read_folder(folder: Path) -> Recording:
    imus, baros = {}, {}
    for path in sorted(folder.glob("*.csv*")):
        placement, sensor = path.name.split(".")[:2]
        values = np.column_stack([column.to_numpy() for column in csv.read_csv(path).columns])
        time_s = values[:, 0].copy()
        rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
        if sensor == "imu":
            imus[placement] = Stream.of(Imu(time_s, values[:, 1:4].copy(), values[:, 4:7].copy()), rate_hz)
        else:
            temperature_c = values[:, 2] if values.shape[1] > 2 else np.full(len(time_s), np.nan)
            baros[placement] = Stream.of(Baro(time_s, values[:, 1].copy(), temperature_c), rate_hz)
    about = folder / "recording.toml"
    subject = tomllib.loads(about.read_text()).get("subject", {}) if about.exists() else {}
    return Recording(folder.name, imus, baros, Subject(**subject))
