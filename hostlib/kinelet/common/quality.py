"""How complete and how sound each sensor's samples are, measured on their way to an analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf, nan
from typing import Any, Generic

import numpy as np

from kinelet.common.arrays import Array
from kinelet.common.dead_rows import marked_blocks
from kinelet.common.signals import Rows, runs
from kinelet.recording import Recording
from kinelet.streams import GAP_PERIODS, Baro, Imu, S, Samples, Stream

# Just under the lowest ranges that chips offer: 2 g and 250 degrees a second.
LOWEST_RANGE_MPS2 = 19.0
LOWEST_RANGE_RADPS = 4.2


@dataclass(frozen=True)
class SensorQuality:
    placement: str
    sensor: str
    """`imu` or `baro`."""
    rate_hz: float
    start_s: float
    end_s: float
    samples: int = 0
    gaps: int = 0
    gap_s: float = 0.0
    invalid_samples: int = 0
    clipped_samples: int = 0
    dead_samples: int = 0
    """Rows of zeros and repeats of a frozen sample. They count as gaps, not as samples."""
    first_dead_s: float | None = None
    gyroscope_share: float = nan
    """Of an IMU's samples, those that have an angular rate."""

    def followed_by(self, later: "SensorQuality") -> "SensorQuality":
        """Of both stretches together, with any gap between them."""
        step_s = later.start_s - self.end_s
        apart = bool(self.samples and later.samples and step_s > GAP_PERIODS / self.rate_hz)
        counted = [it for it in (self, later) if it.samples]
        with_gyroscope = sum(it.gyroscope_share * it.samples for it in counted)
        return replace(
            self,
            gyroscope_share=with_gyroscope / (self.samples + later.samples) if counted else nan,
            start_s=self.start_s if self.samples else later.start_s,
            end_s=later.end_s if later.samples or not self.samples else self.end_s,
            samples=self.samples + later.samples,
            gaps=self.gaps + later.gaps + apart,
            gap_s=self.gap_s + later.gap_s + (step_s - 1 / self.rate_hz if apart else 0),
            invalid_samples=self.invalid_samples + later.invalid_samples,
            clipped_samples=self.clipped_samples + later.clipped_samples,
            dead_samples=self.dead_samples + later.dead_samples,
            first_dead_s=later.first_dead_s if self.first_dead_s is None else self.first_dead_s,
        )

    @property
    def warning(self) -> str | None:
        if self.first_dead_s is None:
            return None
        return (
            f"the {self.placement} IMU gave only zeros or one frozen sample for"
            f" {self.dead_samples / self.rate_hz:.2f} s in all, first at {self.first_dead_s:.1f} s;"
            " that counts as a gap"
        )


class Screening:
    """A recording whose dead rows are gaps, and its quality between two times."""

    def __init__(self, recording: Recording, start_s: float = -inf, end_s: float = inf) -> None:
        imus = {at: _Screen(at, "imu", it, start_s, end_s) for at, it in recording.imus.items()}
        baros = {at: _Screen(at, "baro", it, start_s, end_s) for at, it in recording.baros.items()}
        self._screens: Sequence[_Screen[Any]] = [*imus.values(), *baros.values()]
        self.recording = replace(
            recording,
            imus={at: screen.stream() for at, screen in imus.items()},
            baros={at: screen.stream() for at, screen in baros.items()},
        )

    def quality(self) -> tuple[SensorQuality, ...]:
        """Reads only the sensors that no analysis has read from end to end."""
        return tuple(quality for screen in self._screens if (quality := screen.quality()))


def measure_quality(recording: Recording) -> tuple[SensorQuality, ...]:
    return Screening(recording).quality()


class _Screen(Generic[S]):
    """The first reading from end to end finds the dead rows and counts; later ones skip what it found."""

    def __init__(self, placement: str, sensor: str, stream: Stream[S], start_s: float, end_s: float) -> None:
        self._stream, self._counted_s = stream, (start_s, np.nextafter(end_s, -inf))
        self._blank = SensorQuality(placement, sensor, stream.rate_hz, 0.0, 0.0)
        self._quality: SensorQuality | None = None
        self._dead_s: Array | None = None

    def stream(self) -> Stream[S]:
        return replace(self._stream, source=self._source, digest=None)

    def quality(self) -> SensorQuality | None:
        self._finish()
        return self._quality

    def _finish(self) -> None:
        if self._dead_s is None:
            for _ in self._first_reading():
                pass

    def _source(self, start_s: float, end_s: float) -> Iterator[S]:
        if self._dead_s is None and start_s <= self._stream.start_s and end_s >= self._stream.end_s:
            return self._first_reading()
        if self._blank.sensor == "baro":
            return self._stream.source(start_s, end_s)
        self._finish()
        return (part for piece in self._stream.source(start_s, end_s) for part in self._live(piece))

    def _live(self, piece: S) -> Iterator[S]:
        """At least one part, perhaps empty."""
        assert self._dead_s is not None
        row = 0
        if len(piece):
            near = (self._dead_s[:, 1] >= piece.time_s[0]) & (self._dead_s[:, 0] <= piece.time_s[-1])
            # Readings that start elsewhere may differ in the last digits of a time.
            bounds_s = self._dead_s[near] + np.array([-0.25, 0.25]) / self._stream.rate_hz
            for first, end in np.searchsorted(piece.time_s, bounds_s).tolist():
                yield piece[row:first]
                row = end
        yield piece[row:]

    def _first_reading(self) -> Iterator[Any]:
        stream: Stream[Any] = self._stream
        marked = (
            marked_blocks(stream) if self._blank.sensor == "imu" else ((it, None) for it in stream.blocks())
        )
        quality, dead_s = None, []
        for block, dead in marked:
            if dead is None:
                parts = [(block, False)]
            else:
                edges = np.unique(np.r_[0, runs(dead).ravel(), len(block)])
                parts = [(block[a:b], bool(dead[a])) for a, b in pairwise(edges)]
            for part, is_dead in parts:
                if counted := part.between(*self._counted_s):
                    more = self._of_dead(counted) if is_dead else self._of_live(counted)
                    quality = _extended(quality, more)
                if is_dead:
                    dead_s.append(part.time_s[[0, -1]])
                yield part[:0] if is_dead else part
        self._quality, self._dead_s = quality, np.reshape(dead_s, (-1, 2))

    def _of_dead(self, rows: Samples) -> SensorQuality:
        start_s = float(rows.time_s[0])
        return replace(
            self._blank, start_s=start_s, end_s=start_s, dead_samples=len(rows), first_dead_s=start_s
        )

    def _of_live(self, rows: Imu | Baro) -> SensorQuality:
        start_s, end_s = rows.time_s[[0, -1]].tolist()
        quality = replace(self._blank, start_s=start_s, end_s=end_s, samples=len(rows))
        if isinstance(rows, Baro):
            return replace(quality, invalid_samples=_unknown(rows.pressure_pa))
        invalid, without_rate = _unknown_rows(rows)
        at_limit = _clipped(rows.acc_mps2, LOWEST_RANGE_MPS2), _clipped(rows.gyr_radps, LOWEST_RANGE_RADPS)
        return replace(
            quality,
            invalid_samples=invalid,
            clipped_samples=len(set().union(*at_limit)),
            gyroscope_share=1 - without_rate / len(rows),
        )


def _extended(quality: SensorQuality | None, more: SensorQuality) -> SensorQuality:
    return quality.followed_by(more) if quality else more


def _unknown(values: Array) -> int:
    return values.size - int(np.count_nonzero(np.isfinite(values)))


def _unknown_rows(imu: Imu) -> tuple[int, int]:
    """How many are invalid, and how many have no angular rate. An absent gyroscope is no fault."""
    acc, gyr = imu.acc_mps2, imu.gyr_radps
    if not _unknown(acc):
        if not _unknown(gyr):
            return 0, 0
        if np.isnan(gyr).all():
            return 0, len(imu)
    gyr_faulty = ~np.isfinite(gyr).all(axis=1) & ~np.isnan(gyr).all(axis=1)
    return int((~np.isfinite(acc).all(axis=1) | gyr_faulty).sum()), _unknown(gyr[:, 0])


def _clipped(values: Array, lowest_range: float) -> list[int]:
    """Files state no range, so one row alone at an axis' extreme is a peak."""
    return [row for _, rows in at_extremes(values, lowest_range, 2) for row in rows.tolist()]


def at_extremes(values: Array, lowest_range: float, fewest: int) -> Iterator[tuple[int, Rows]]:
    """Each axis that sits at its extreme, one way or the other, in at least so many rows; and those rows."""
    if not len(values) or max(np.fmax.reduce(values, None), -np.fmin.reduce(values, None)) <= lowest_range:
        return
    rows, axes = np.divmod(np.flatnonzero(np.abs(values) > lowest_range), 3)
    for axis in range(3):
        high = rows[axes == axis]
        readings = values[high, axis]
        ways = [high[readings == extreme] for extreme in (readings.max(initial=0), readings.min(initial=0))]
        if held := [way for way in ways if len(way) >= fewest]:
            yield axis, np.concatenate(held)
