"""From a chip's raw counts to SI units, by its driver's description of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from kinelet_device._native import lib as constants
from numpy.typing import NDArray

from kinelet._native import ffi
from kinelet._native import lib as host
from kinelet.common.arrays import Array
from kinelet_device.drivers.bmp390 import TRIM_BYTES
from kinelet_device.native import lib

Counts = NDArray[np.integer[Any]]


def to_baro(description: Mapping[str, Any], counts: Counts) -> tuple[Array, Array]:
    """Pressure in Pa and temperature in °C, from (n, 2) counts."""
    trim = bytes.fromhex(description["trim"])
    if len(trim) != TRIM_BYTES:
        raise ValueError(f"the trim has {len(trim)} bytes, not {TRIM_BYTES}")
    pairs = np.ascontiguousarray(counts, np.int32).reshape(-1, 2)
    steps = np.empty_like(pairs)
    lib.kl_bmp390_compensate(trim, pairs, len(pairs), steps)
    return steps[:, 0] / constants.KL_BMP390_STEPS_PER_PA, steps[:, 1] / constants.KL_BMP390_STEPS_PER_C


def to_imu(
    description: Mapping[str, Any], counts: Counts, calibration: Mapping[str, Any] | None = None
) -> tuple[Array, Array]:
    """Specific force in m/s² and angular rate in rad/s, from (n, 6) counts; NaN with no gyroscope."""
    acc_mps2 = _scaled(counts, 0, description["acc_mps2_per_count"])
    gyr_radps = _scaled(counts, -3, description.get("gyr_radps_per_count", "nan"))
    if not calibration:
        return acc_mps2, gyr_radps
    return (
        (acc_mps2 - calibration["acc_offset_mps2"]) @ np.transpose(calibration["acc_matrix"]),
        (gyr_radps - calibration["gyr_offset_radps"]) @ np.transpose(calibration["gyr_matrix"]),
    )


def _scaled(counts: Counts, first: int, scale: float | str) -> Array:
    """Three channels."""
    rows, channels = counts.shape
    if channels not in (3, 6):
        raise ValueError(f"an IMU has 3 or 6 channels, not {channels}")
    source = ffi.from_buffer("int32_t[]", np.ascontiguousarray(counts, np.int32))
    values = np.empty((rows, 3))
    room = ffi.from_buffer("double[]", values)
    host.kl_rows_scale(rows, channels, source + first % channels, float(scale), room)
    return values
