"""Runs the pendant's C core over a recording, a block at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinelet.arrays import Array
from kinelet.streams import Baro, Imu, Stream
from kinelet_device._native import ffi, lib
from kinelet_device.events import PLACEMENTS

EVENT = np.dtype([("kind", "u4"), ("start", "u4"), ("end", "u4"), ("rise_m", "f4"), ("speed_mps", "f4")])
TRACE = np.dtype([("sample", "u4"), ("posture", "u4"), ("height_m", "f4")])


@dataclass(frozen=True)
class Replay:
    events: NDArray[np.void]
    start_s: Array
    end_s: Array
    trace: NDArray[np.void]
    time_s: Array


def replay(imu: Stream[Imu], baro: Stream[Baro] | None, placement: str) -> Replay:
    pendant = ffi.new("kl_pendant *")
    lib.kl_pendant_init(pendant, imu.rate_hz, baro.rate_hz if baro else 0, PLACEMENTS.index(placement))
    block = imu.read()
    samples = np.hstack([block.acc_mps2, block.gyr_radps], dtype=np.float32)
    events, trace = np.empty(len(block) + lib.KL_SPARE_EVENTS, EVENT), np.empty(len(block), TRACE)
    buffers = ffi.from_buffer("kl_event[]", events), ffi.from_buffer("kl_trace[]", trace)
    out = ffi.new("kl_output *", [buffers[0], len(events), 0, buffers[1], len(trace), 0])
    burst = ffi.new("kl_burst *", [ffi.from_buffer("kl_imu_sample[]", samples), len(samples)])
    lib.kl_pendant_run(pendant, burst, out)
    lib.kl_pendant_finish(pendant, out)
    events, trace = events[: out.event_count], trace[: out.trace_count]
    start_s, end_s, time_s = (
        block.time_s.take(rows, mode="clip") for rows in (events["start"], events["end"], trace["sample"])
    )
    return Replay(events, start_s, end_s, trace, time_s)
