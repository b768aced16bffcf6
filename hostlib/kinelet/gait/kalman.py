"""Measurements for the filter in `native/host/fusion.c`, written in terms of whole signals."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kinelet._native import ffi, lib
from kinelet.arrays import Array
from kinelet.gait.signals import Mask, Signal, integral, interpolate

EPOCH_S = 0.05
EQUAL, AT_LEAST, HOLD = lib.KL_EQUAL, lib.KL_AT_LEAST, lib.KL_HOLD


@dataclass
class Filter:
    """Corrects integrated velocities. State `i` is a position, and state `i + coordinates` its velocity."""

    rate_hz: float
    velocity_mps: Array
    """(n, coordinates)."""
    walk_mps: Array
    """(n, coordinates): how far each velocity may stray in a root second."""
    _measurements: list[dict[str, Signal]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._every = max(1, round(EPOCH_S * self.rate_hz))
        self._integrated = np.hstack([integral(self.velocity_mps, self.rate_hz), self.velocity_mps])

    def measure(
        self,
        terms: dict[int, Array | float],
        value: Array | float,
        sd: Array | float,
        when: Mask | bool = True,
        relation: int = EQUAL,
    ) -> None:
        """Says that the states, each times its term, sum to `value`."""
        count, states = self._integrated.shape
        epochs = np.flatnonzero(np.broadcast_to(when, count)[:: self._every])
        samples = epochs * self._every

        def picked(signal: Array | float) -> Array:
            return signal[samples] if isinstance(signal, np.ndarray) else np.full(len(samples), float(signal))

        row, miss = np.zeros((len(epochs), states)), picked(value)
        for state, term in terms.items():
            row[:, state] = picked(term)
            miss -= row[:, state] * self._integrated[samples, state]
        relations = np.full(len(epochs), relation)
        self._measurements.append(
            {"epoch": epochs, "relation": relations, "row": row, "value": miss, "sd": picked(sd)}
        )

    def run(self, smooth: bool) -> tuple[Array, Array]:
        """The corrected positions and velocities."""
        count, coordinates = self.velocity_mps.shape
        starts = np.arange(0, count, self._every)
        arrays = {
            name: np.concatenate([m[name] for m in self._measurements]) for name in self._measurements[0]
        }
        arrays["order"] = np.argsort(arrays["epoch"], kind="stable")
        arrays["noise"] = np.add.reduceat(self.walk_mps**2, starts) / self.rate_hz
        arrays["error"] = np.empty((len(starts), 2 * coordinates))
        buffers = {name: _buffer(array) for name, array in arrays.items()}
        job = ffi.new("kl_fusion *", buffers)
        job.coordinates, job.epochs, job.measurements = coordinates, len(starts), len(arrays["order"])
        job.epoch_s, job.smooth = self._every / self.rate_hz, smooth
        if not lib.kl_fusion_run(job):
            raise MemoryError
        corrected = self._integrated + interpolate(np.arange(count), starts, arrays["error"])
        return corrected[:, :coordinates], corrected[:, coordinates:]


def _buffer(array: Signal) -> Any:
    if array.dtype.kind == "i":
        return ffi.from_buffer("int64_t[]", np.ascontiguousarray(array, np.int64))
    return ffi.from_buffer("double[]", np.ascontiguousarray(array))
