"""Small operations on evenly sampled signals. A horizontal vector is a complex number, x + iy."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from kinelet._native import ffi, lib
from kinelet.common.arrays import Array
from kinelet.streams import Imu, Stream

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
Plane = NDArray[np.complexfloating[Any, Any]]
Signal = NDArray[Any]
"""Real or complex, with time along the first axis."""
_DOUBLES = ffi.typeof("double[]")


def resample(stream: Stream[Imu], time_s: Array) -> Imu:
    """The stream at the given times, with straight lines across gaps and NaN."""
    return resampled(stream.read(time_s[0] - 0.5, time_s[-1] + 0.5), time_s)


def resampled(imu: Imu, time_s: Array) -> Imu:
    aligned = imu.between(time_s[0] - 1e-6, time_s[-1] + 1e-6)
    if len(aligned) == len(time_s) and np.abs(aligned.time_s - time_s).max() < 1e-6:
        acc, gyr = (np.ascontiguousarray(part, float) for part in (aligned.acc_mps2, aligned.gyr_radps))
        if np.isfinite(acc.sum() + gyr.sum()):
            return Imu(time_s, acc, gyr)
    known = np.isfinite(squared(imu.acc_mps2) + squared(imu.gyr_radps))
    rows = slice(None) if known.all() else known
    acc, gyr = (interpolate(time_s, imu.time_s[rows], part[rows]) for part in (imu.acc_mps2, imu.gyr_radps))
    return Imu(time_s, acc, gyr)


def interpolate(at: Signal, known_at: Signal, columns: Array) -> Array:
    return np.column_stack([np.interp(at, known_at, column) for column in columns.T])


def squared(vectors: Array) -> Array:
    """The squared length of each row of an (n, 3) array."""
    squares = np.empty(len(vectors))
    lib.kl_rows_squared(len(squares), _buffer(_doubles(vectors).reshape(len(squares), 3)), _buffer(squares))
    return squares


def horizontal(vectors: Array) -> Plane:
    pairs, plane = vectors[:, :2].reshape(len(vectors), 2), np.empty(len(vectors), complex)
    if pairs.dtype != float or pairs.strides[1] != pairs.itemsize or not pairs.flags.aligned:
        plane.real, plane.imag = pairs.T
    elif len(plane):
        stride = pairs.strides[0] // pairs.itemsize
        lib.kl_rows_horizontal(len(plane), stride, _buffer(pairs[0]), _buffer(plane))
    return plane


def packed(left: Array, right: Array) -> NDArray[np.float32]:
    """Two (n, 3) arrays side by side, as the core takes an IMU's samples."""
    rows = np.empty((len(left), 6), np.float32)
    halves = (_buffer(_doubles(half).reshape(len(rows), 3)) for half in (left, right))
    lib.kl_rows_pack(len(rows), *halves, ffi.from_buffer("float[]", rows))
    return rows


def rows_at(time_s: Array, wanted_s: Array) -> NDArray[np.uint32]:
    """As `np.searchsorted`, in one pass, since the wanted times are in order too."""
    rows, known, wanted = np.empty(len(wanted_s), np.uint32), _doubles(time_s), _doubles(wanted_s)
    lib.kl_rows_at(
        len(known), _buffer(known), len(rows), _buffer(wanted), ffi.from_buffer("uint32_t[]", rows)
    )
    return rows


def spatial(plane: Plane, up: Array) -> Array:
    return np.column_stack([plane.real, plane.imag, up])


def unit(plane: Plane) -> Plane:
    """Directions; along x where there is none."""
    plane = np.asarray(plane, complex, order="C")
    directions = np.empty_like(plane)
    lib.kl_rows_unit(plane.size, _buffer(plane), _buffer(directions))
    return directions


def _doubles(signal: Signal) -> Signal:
    return np.ascontiguousarray(signal, complex if signal.dtype.kind == "c" else float)


def _shape(signal: Signal) -> tuple[int, int]:
    """Rows, and doubles in a row."""
    return len(signal), signal[:1].nbytes // 8


def _buffer(signal: Signal) -> Any:
    return ffi.from_buffer(_DOUBLES, signal)


def moving_mean(signal: Signal, rate_hz: float, window_s: float, passes: int = 1) -> Signal:
    """Centred; two passes make the window a triangle."""
    mean, reach = _doubles(signal), round(window_s * rate_hz / 2)
    for _ in range(passes):
        signal, mean = mean, np.empty_like(mean)
        lib.kl_signals_moving_mean(*_shape(signal), reach, _buffer(signal), _buffer(mean))
    return mean


def moving_median(signal: Array, reach: int) -> Array:
    """Of one column with no NaN, from `reach` rows before to as many after. The ends are held."""
    signal, median = _doubles(signal), np.empty(len(signal))
    window = np.empty(2 * reach + 1)
    lib.kl_signals_moving_median(len(signal), reach, _buffer(signal), _buffer(window), _buffer(median))
    return median


@lru_cache(maxsize=64)
def _butterworth(share_of_rate: float) -> Array:
    return np.asarray(scipy.signal.butter(2, min(2 * share_of_rate, 0.9), output="sos"))


def low_pass(signal: Signal, rate_hz: float, cutoff_hz: float) -> Signal:
    """Second-order Butterworth, forward and back, with the ends mirrored."""
    sections = _butterworth(round(cutoff_hz / rate_hz, 5))
    pad = min(len(signal) - 1, round(2 * rate_hz / cutoff_hz))
    padded = _doubles(np.concatenate([signal[pad:0:-1], signal, signal[-2 : -pad - 2 : -1]]))
    lib.kl_signals_both_ways(*_shape(padded), _buffer(sections), _buffer(padded))
    return padded[pad : pad + len(signal)]


def softened(signal: Signal, rate_hz: float, cutoff_hz: float) -> Signal:
    """A first-order low-pass, forward and back: gentle, and half at the cutoff."""
    keep, soft = np.exp(-2 * np.pi * cutoff_hz / rate_hz), _doubles(signal).copy()
    lib.kl_signals_both_ways(*_shape(soft), [1 - keep, 0, 0, 1, -keep, 0], _buffer(soft))
    return soft


def high_pass(signal: Signal, rate_hz: float, cutoff_hz: float) -> Signal:
    return np.asarray(signal - low_pass(signal, rate_hz, cutoff_hz))


def integral(signal: Signal, rate_hz: float) -> Signal:
    """By trapezoids, from zero."""
    signal = _doubles(signal)
    areas = np.empty_like(signal)
    lib.kl_signals_integral(*_shape(signal), 1 / rate_hz, _buffer(signal), _buffer(areas))
    return areas


def derivative(signal: Signal, rate_hz: float) -> Signal:
    """By central differences."""
    change = np.empty(signal.shape, np.result_type(signal, 1.0))
    np.subtract(signal[2:], signal[:-2], out=change[1:-1])
    change[0], change[-1] = 2 * (signal[1] - signal[0]), 2 * (signal[-1] - signal[-2])
    change *= rate_hz / 2
    return change


def stretched(coarse: Signal, every: int, length: int) -> Signal:
    """A signal of which `coarse` is one row in `every`, with straight lines between."""
    coarse = _doubles(coarse)
    if len(coarse) * every < length:
        raise ValueError("too few rows to stretch")
    fine = np.zeros((length, *coarse.shape[1:]), coarse.dtype)
    lib.kl_signals_add_stretched(*_shape(fine), every, _buffer(coarse), _buffer(fine))
    return fine


def runs(mask: Mask) -> Rows:
    """(k, 2): the first row of each run of true values, and the row after its last."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def mask_of(spans: Rows, length: int) -> Mask:
    """The inverse of `runs`."""
    edges = np.bincount(spans[:, 0], minlength=length + 1) - np.bincount(spans[:, 1], minlength=length + 1)
    return np.cumsum(edges[:length]) > 0
