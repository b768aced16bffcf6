"""Runs the pendant's C core over a recording, a block at a time."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
from kinelet_device._native import ffi, lib
from numpy.typing import NDArray

from kinelet.common.arrays import Array
from kinelet.common.body import measures
from kinelet.common.signals import packed, rows_at
from kinelet.daily.result import Walk
from kinelet.recording import Event, Subject
from kinelet.streams import BLOCK_SAMPLES, Baro, Imu, Stream, rows_after_gaps
from kinelet_device.events import KINDS
from kinelet_device.wearer import TRUNK

Rows = NDArray[np.void]

FRAME_HZ: int = lib.KL_FRAME_HZ
EVENT = np.dtype(
    [
        ("kind", "u4"),
        ("start", "u4"),
        ("end", "u4"),
        ("rise_m", "f4"),
        ("peak_speed_mps", "f4"),
        ("steps", "u4"),
        ("cadence_per_min", "f4"),
        ("speed_mps", "f4"),
    ]
)
TRACE = np.dtype(
    [("sample", "u4"), ("posture", "u4"), ("height_m", "f4"), ("baro_altitude_m", "f4"), ("speed_mps", "f4")]
)
WINDOW = np.dtype([("sample", "u4"), ("features", "f4", lib.KL_FEATURES)])
_FRAME = np.dtype([("time_s", "f8"), ("posture", "u1"), *TRACE.descr[2:]])
"""As it is kept; `time_s` counts samples until the clock has all its knots."""
_SPOOLED_BYTES = 1 << 22
LONGEST_COUNTED_GAP_S = 60
"""The core treats all longer gaps alike, and its count of samples must not wrap within one."""


@dataclass(frozen=True)
class Trace:
    """The wearer in each frame."""

    time_s: Array
    posture: NDArray[np.uint8]
    height_m: Array
    baro_altitude_m: Array
    speed_mps: Array

    def gaps(self) -> NDArray[np.intp]:
        """The frames that a gap follows."""
        return rows_after_gaps(self.time_s, 3 / FRAME_HZ) - 1


class Replay(NamedTuple):
    events: list[Event]
    peak_speed_mps: dict[Event, float]
    trace: Trace
    walks: tuple[Walk, ...]
    steps_s: Array


@dataclass
class _Clock:
    """Dates the core's counts of samples, by a knot every second and at each gap."""

    count: int = 0
    knot_counts: "array[float]" = field(default_factory=lambda: array("d"))
    knots_s: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, time_s: Array, rate_hz: float) -> None:
        rows = np.append(np.arange(0, len(time_s) - 1, round(rate_hz)), len(time_s) - 1)
        self.knot_counts.extend((self.count + rows).tolist())
        self.knots_s.extend(time_s[rows].tolist())
        self.count += len(time_s)

    def unwrapped(self, counts: NDArray[np.uint32]) -> NDArray[np.int64]:
        return self.count - (self.count - counts.astype(np.int64)) % 2**32

    def time_s(self, counts: NDArray[Any]) -> Array:
        return np.asarray(np.interp(counts, np.frombuffer(self.knot_counts), np.frombuffer(self.knots_s)))


class Core:
    """One pendant. Its `state` may be tuned before it is run."""

    def __init__(
        self, imu: Stream[Imu], baro: Stream[Baro] | None, placement: str, subject: Subject | None = None
    ) -> None:
        self.state = ffi.new("kl_pendant *")
        self.clock, self.saw_gyroscope = _Clock(), False
        self._imu, self._baro = imu, baro
        lib.kl_pendant_init(self.state, imu.rate_hz, baro.rate_hz if baro else 0, TRUNK.index(placement))
        subject = subject or Subject()
        walking = ffi.addressof(self.state.walking)
        lib.kl_walking_set_wearer(walking, measures(subject).height_m, subject.stride_factor or 0)
        self._step_counts = array("d")

    def outputs(self, windows: bool = False) -> Iterator[tuple[Rows, Rows, Rows]]:
        """Events, trace and (if asked for) windows, as the core gives them."""
        pressures = _Pressures(self._baro)
        last_s = None
        for block in self._imu.blocks():
            if last_s is not None and self._imu.is_gap(step_s := block.time_s[0] - last_s):
                missed = round(min(step_s, LONGEST_COUNTED_GAP_S) * self._imu.rate_hz) - 1
                self.clock.count += missed
                yield self._call(lib.kl_pendant_gap, (missed,), 0, windows)
            self.saw_gyroscope = self.saw_gyroscope or bool(np.isfinite(block.gyr_radps).any())
            pressure_s, pressure_pa = pressures.between(block.time_s[0] - 1, block.time_s[-1])
            arrays = [
                ffi.from_buffer("kl_imu_sample[]", packed(block.acc_mps2, block.gyr_radps)),
                len(block),
                ffi.from_buffer("float[]", pressure_pa),
                ffi.from_buffer("uint32_t[]", rows_at(block.time_s, pressure_s)),
                len(pressure_pa),
            ]
            self.clock.add(block.time_s, self._imu.rate_hz)
            yield self._call(lib.kl_pendant_run, (ffi.new("kl_burst *", arrays),), len(block), windows)
            last_s = block.time_s[-1]
        yield self._call(lib.kl_pendant_finish, (), 0, windows)

    def _call(
        self, function: Any, arguments: tuple[Any, ...], samples: int, windows: bool
    ) -> tuple[Rows, Rows, Rows]:
        frames = round(samples / self._imu.rate_hz * FRAME_HZ) + lib.KL_FRAMES
        events = np.empty(frames // 5 + lib.KL_SPARE_EVENTS, EVENT)
        trace, shown = np.empty(frames, TRACE), np.empty(frames if windows else 0, WINDOW)
        out = ffi.new("kl_output *")
        out.events, out.event_capacity = ffi.from_buffer("kl_event[]", events), len(events)
        out.trace, out.trace_capacity = ffi.from_buffer("kl_trace[]", trace), len(trace)
        out.windows, out.window_capacity = ffi.from_buffer("kl_window[]", shown), len(shown)
        steps = np.empty(frames, np.uint32)
        out.steps, out.step_capacity = ffi.from_buffer("uint32_t[]", steps), len(steps)
        function(self.state, *arguments, out)
        self._step_counts.extend(self.clock.unwrapped(steps[: out.step_count]).tolist())
        return events[: out.event_count], trace[: out.trace_count], shown[: out.window_count]

    def replay(self) -> Replay:
        found: list[tuple[Any, NDArray[np.int64]]] = []
        # A week has six million frames. In memory, their pieces would take as much again as the whole.
        with SpooledTemporaryFile(_SPOOLED_BYTES) as spool:
            for events, frames, _ in self.outputs():
                bounds = self.clock.unwrapped(np.column_stack([events["start"], events["end"]]))
                found += zip(events.tolist(), bounds, strict=True)
                rows = frames.astype(_FRAME)
                rows["time_s"] = self.clock.unwrapped(frames["sample"])
                spool.write(rows.tobytes())
            trace = self._dated(spool)
        speeds_mps, walks = {}, []
        for (kind, _, _, rise_m, speed_mps, steps, *pace), bound in found:
            start_s, end_s = self.clock.time_s(bound).tolist()
            speeds_mps[Event(KINDS[kind], start_s, end_s, rise_m)] = speed_mps
            if steps:
                walks.append(Walk.paced(KINDS[kind], start_s, end_s, steps, *pace))
        return Replay(
            sorted(speeds_mps, key=lambda event: event.start_s),
            {event: speed_mps for event, speed_mps in speeds_mps.items() if np.isfinite(speed_mps)},
            trace,
            tuple(walks),
            _within(self.clock.time_s(np.frombuffer(self._step_counts)), walks),
        )

    def _dated(self, spool: IO[bytes]) -> Trace:
        count = spool.tell() // _FRAME.itemsize
        columns = {field.name: np.empty(count, _FRAME[field.name]) for field in fields(Trace)}
        spool.seek(0)
        for first in range(0, count, BLOCK_SAMPLES):
            rows = np.frombuffer(spool.read(BLOCK_SAMPLES * _FRAME.itemsize), _FRAME).copy()
            rows["time_s"] = self.clock.time_s(rows["time_s"])
            for name, column in columns.items():
                column[first : first + len(rows)] = rows[name]
        return Trace(**columns)


def _within(steps_s: Array, walks: list[Walk]) -> Array:
    """The core also gives steps that were too few for a bout."""
    started = np.searchsorted([walk.start_s for walk in walks], steps_s, "right")
    return steps_s[started > np.searchsorted([walk.end_s for walk in walks], steps_s)]


class _Pressures:
    """Hands out a barometer's samples in step with the IMU's blocks, reading each once."""

    def __init__(self, baro: Stream[Baro] | None) -> None:
        self._blocks = baro.blocks() if baro else iter(())
        self._ahead = Baro(np.empty(0), np.empty(0), np.empty(0))

    def between(self, start_s: float, end_s: float) -> tuple[Array, Array]:
        """Those not yet handed out."""
        parts = [self._ahead]
        while not (len(parts[-1]) and parts[-1].time_s[-1] > end_s) and (block := next(self._blocks, None)):
            parts = [*parts, block] if block.time_s[0] > start_s else [block]
        samples = Baro.join(parts)
        self._ahead = samples.between(np.nextafter(end_s, np.inf), np.inf)
        due = samples.between(start_s, end_s)
        return due.time_s, due.pressure_pa.astype(np.float32)
