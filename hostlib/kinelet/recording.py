"""What every reader gives and every analysis takes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import inf, nan

from kinelet.streams import Baro, Imu, Mag, S, Stream
from kinelet_device.wearer import PLACEMENTS as PLACEMENTS
from kinelet_device.wearer import SIDES as SIDES
from kinelet_device.wearer import TRUNK as TRUNK
from kinelet_device.wearer import WALL as WALL


@dataclass(frozen=True)
class Subject:
    """What the user said about the wearer; `kinelet.common.body` estimates the rest."""

    name: str | None = None
    notes: str | None = None
    height_m: float | None = None
    mass_kg: float | None = None
    thigh_length_m: float | None = None
    shank_length_m: float | None = None
    ankle_height_m: float | None = None
    foot_length_m: float | None = None
    hip_width_m: float | None = None
    stride_factor: float | None = None
    """Scales the stride length and speed that one trunk sensor gives; `kinelet stride-factor` fits it."""


@dataclass(frozen=True)
class Event:
    kind: str
    start_s: float
    end_s: float
    height_change_m: float
    """NaN where the sensors cannot tell."""


@dataclass(frozen=True)
class LoggedEvent:
    """An event with all that the pendant measured of it. NaN is unknown."""

    kind: str
    start_s: float
    end_s: float
    height_change_m: float
    peak_speed_mps: float = nan
    steps: float = nan
    """With the next two, of a walk or a run. The first release logged none of them."""
    cadence_per_min: float = nan
    speed_mps: float = nan


@dataclass(frozen=True)
class LoggedPosture:
    """A posture bout as the core settled it, without the host's hindsight. Between bouts nothing is known."""

    posture: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class PostureSummary:
    """The seconds in each posture over about 15 minutes: all that the first release logged of postures."""

    start_s: float
    end_s: float
    posture_s: Mapping[str, float]


@dataclass(frozen=True)
class Undated:
    """A boot that never learnt the time, or learnt a wrong one.

    It is parked from `start_s` to `end_s`, next to its neighbour, which is no date. It truly began between
    `earliest_s` and `latest_s`, either of which may be infinite.
    """

    start_s: float
    end_s: float
    earliest_s: float
    latest_s: float
    events: tuple[LoggedEvent, ...] = ()
    postures: tuple[LoggedPosture, ...] = ()

    def range_s(self, time_s: float) -> tuple[float, float]:
        """The earliest and the latest that a parked time can truly be."""
        return self.earliest_s + time_s - self.start_s, self.latest_s + time_s - self.start_s


@dataclass(frozen=True)
class BatteryLevel:
    time_s: float
    percent: float
    """NaN where only the voltage is known."""
    voltage_v: float
    charging: bool | None


@dataclass(frozen=True)
class Interruption:
    """A break in recording that nobody asked for."""

    time_s: float
    cause: str
    """`low_battery`, `power_loss`, `brownout`, `watchdog` or `crash`; a board may name others."""
    detail: str = ""


@dataclass(frozen=True)
class Logged:
    """What a pendant's log says beside its samples, in order of time. The first three omit undated boots."""

    events: tuple[LoggedEvent, ...] = ()
    postures: tuple[LoggedPosture, ...] = ()
    summaries: tuple[PostureSummary, ...] = ()
    """Only of boots that logged no `postures`."""
    undated: tuple[Undated, ...] = ()
    battery: tuple[BatteryLevel, ...] = ()
    interruptions: tuple[Interruption, ...] = ()
    last_contact_s: float | None = None
    """When a host last told the pendant the time, which it does at each contact."""
    trunk: str | None = None
    """Where the IMU sat that the pendant found its events with."""
    has_baro: bool = False
    """Whether there was a barometer beside it."""

    def is_undated(self, time_s: float) -> bool:
        return any(boot.start_s <= time_s <= boot.end_s for boot in self.undated)


@dataclass(frozen=True)
class Recording:
    """Sensors by placement, all on one clock."""

    name: str
    imus: Mapping[str, Stream[Imu]] = field(default_factory=dict)
    baros: Mapping[str, Stream[Baro]] = field(default_factory=dict)
    subject: Subject = field(default_factory=Subject)
    start: datetime | None = None
    """The UTC instant at which the clock reads zero, where known."""
    zone: str | None = None
    """The wearer's IANA time zone, where known."""
    logged_events: tuple[Event, ...] = ()
    """What the pendant itself detected. These outlive raw data that it had to drop."""
    warnings: tuple[str, ...] = ()
    """What the reader found damaged, lost or assumed, a line each."""
    mags: Mapping[str, Stream[Mag]] = field(default_factory=dict)
    standing_angles_deg: Mapping[str, float] = field(default_factory=dict)
    """Joint angles in quiet standing that a therapist measured, by their columns' names in `angles.csv`."""
    logged: Logged = field(default_factory=Logged)
    """What a pendant's log says beside samples; empty for other sources."""

    @property
    def trunk(self) -> str | None:
        """The placement of the IMU that daily activity is read from."""
        worn = [placement for placement in TRUNK if placement in self.imus]
        return max(worn, key=lambda placement: placement in self.baros, default=None)

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first sample or logged event or posture to the last."""
        spans = [(it.start_s, it.end_s) for it in self.imus.values()]
        spans += [(it.start_s, it.end_s) for it in self.baros.values()]
        spans += [(it.start_s, it.end_s) for it in self.logged_events]
        spans += [(it.start_s, it.end_s) for it in self.logged.postures]
        spans += [(it.start_s, it.end_s) for it in self.logged.summaries]
        return min((start for start, _ in spans), default=0.0), max((end for _, end in spans), default=0.0)

    def dated(self) -> "Recording":
        """Without the samples and events of `logged.undated`, whose times on the clock are no dates."""
        if not self.logged.undated:
            return self
        edges_s = [-inf, *(edge for it in self.logged.undated for edge in (it.start_s, it.end_s)), inf]
        spans = list(zip(edges_s[::2], edges_s[1::2], strict=True))
        return replace(
            self,
            imus=_all_within(self.imus, spans),
            baros=_all_within(self.baros, spans),
            logged_events=tuple(it for it in self.logged_events if not self.logged.is_undated(it.start_s)),
        )


def legs_worn(recording: Recording) -> tuple[str, ...]:
    """Both feet, or else both shanks, or else nothing."""
    pairs = (tuple(f"{side}_{part}" for side in SIDES) for part in ("foot", "shank"))
    return next((pair for pair in pairs if all(leg in recording.imus for leg in pair)), ())


def _all_within(streams: Mapping[str, Stream[S]], spans: list[tuple[float, float]]) -> dict[str, Stream[S]]:
    return {name: kept for name, stream in streams.items() if (kept := _within(stream, spans))}


def _within(stream: Stream[S], spans: list[tuple[float, float]]) -> Stream[S] | None:
    """The stream with only the samples inside the spans; None if that leaves none."""
    held = [(at_s, end) for start, end in spans if (at_s := _first_s(stream, start, end)) is not None]
    if not held:
        return None

    def source(start_s: float, end_s: float) -> Iterator[S]:
        wanted = [(max(start, start_s), min(end, end_s)) for start, end in held]
        for span in [(start, end) for start, end in wanted if start <= end] or wanted[:1]:
            yield from (piece.between(*span) for piece in stream.source(*span))

    def digest(start_s: float, end_s: float) -> bytes:
        wanted = [(max(start, start_s), min(end, end_s)) for start, end in held]
        return b"".join(stream.digest(start, end) for start, end in wanted if start <= end and stream.digest)

    end_s = min(held[-1][1], stream.end_s)
    return Stream(stream.rate_hz, held[0][0], end_s, source, digest if stream.digest else None)


def _first_s(stream: Stream[S], start_s: float, end_s: float) -> float | None:
    block = next(stream.blocks(start_s, end_s), None)
    return None if block is None else float(block.time_s[0])
