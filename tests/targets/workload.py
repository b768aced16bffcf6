"""A simulated wearer's counts, and the calls that a pendant makes on them, for any build of the core."""

import numpy as np
from kinelet_device._native import ffi

from kinelet.simulate.wearer import Wearer
from kinelet_device.core import feed_setup
from kinelet_device.native import lib

IMU_HZ, BARO_HZ, CHUNK_S = 104, 25, 600
SCALES = {
    "acc_mps2_per_count": 2.393e-3,
    "gyr_radps_per_count": 6.109e-4,
    "calibration": None,
    "rate_hz": IMU_HZ,
}


def seconds_of(script):
    """Counts and pressures, a second at a time."""
    wearer, noise = Wearer(script), np.random.default_rng(0)
    for first in range(0, int(wearer.duration_s), CHUNK_S):
        seconds = min(CHUNK_S, int(wearer.duration_s) - first)
        acc, gyr = wearer.imu(first + np.arange(seconds * IMU_HZ) / IMU_HZ)
        counts = np.hstack([acc / SCALES["acc_mps2_per_count"], gyr / SCALES["gyr_radps_per_count"]])
        pressure_pa = noise.normal(wearer.baro(first + np.arange(seconds * BARO_HZ) / BARO_HZ)[0], 1.2)
        yield from zip(
            noise.normal(counts, 2).round().astype(np.int32, order="C").reshape(seconds, IMU_HZ, 6),
            pressure_pa.astype(np.float32).reshape(seconds, BARO_HZ),
            strict=True,
        )


class Pendant:
    def __init__(self, core):
        self.core = core
        self.state = bytearray(lib.sizeof_kl_pendant())
        self.found = bytearray(lib.sizeof_kl_found())
        self.setup = feed_setup(SCALES, BARO_HZ, {"height_m": 1.7})
        core.kl_feed_start(self.state, self.setup, 0, self.found)

    def run(self, counts, pressure_pa):
        self.core.kl_feed_run(
            self.state, self.setup, counts, len(counts), pressure_pa, len(pressure_pa), self.found
        )
        return self._events()

    def gap(self, samples):
        self.core.kl_feed_gap(self.state, samples, self.found)
        return self._events()

    def encode(self, counts):
        out = bytearray(lib.kl_codec_bound(*counts.shape, 16))
        return out[: self.core.kl_codec_encode(counts, *counts.shape, out, len(out))]

    def _events(self):
        found = ffi.from_buffer("kl_found *", self.found)
        return bytes(ffi.buffer(found.events))[: found.event_count * lib.sizeof_kl_event()]
