"""A table's time column as seconds, whether it holds numbers, dates or a packet counter."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kinelet.arrays import Array
from kinelet.errors import KineletError
from kinelet.formats import cells
from kinelet.formats.delimited import Block
from kinelet.formats.inputs import Warn
from kinelet.formats.options import RATES_HZ, ReadOptions
from kinelet.formats.sheets import Sheet
from kinelet.formats.titles import Column
from kinelet.formats.units import TO_SI

Zero = Literal["stated", "unix", "arbitrary"]
"""What a clock's zero is: meant as it stands, the Unix epoch, or wherever a device's counter began."""

UNIX_S = (6e8, 5e9)
"""1989 to 2128."""
XSENS_TICKS = "0.1 ms"
_SECONDS = {**TO_SI["time"], XSENS_TICKS: 1e-4}
_STAMP = (
    r"^\s*(?:(?P<first>\d{1,4})[-/.](?P<second>\d\d?)[-/.](?P<third>\d{1,4})[T_, ]+)?"
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>\d\d?):(?P<whole>\d\d?)(?:[.,:](?P<fraction>\d{1,9}))?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<ahead>\d\d?):?(?P<more>\d\d)?)?\s*$"
)
_STATED_RATE = re.compile(
    r"(?:^\W*|(?:update|sampl\w*|output|acquisition|data)[\W_]*)(?:rate|freq[a-z]*|fs)(?:[\W_]*hz)?[\W_]*"
    r"(\d+(?:\.\d+|,\d+(?=\s*hz))?)(?!\s*k)",
    re.IGNORECASE,
)


@dataclass
class Clock:
    """Turns a table's blocks into seconds, in order. The first block settles what the header left open."""

    shown: str
    options: ReadOptions
    warn: Warn
    numbers: list[int] = field(default_factory=list)
    """The column of times or counts, if there is one."""
    texts: list[int] = field(default_factory=list)
    """Or that of dates; or those of the date and of the time of day."""
    scale_s: float | None = None
    wraps: tuple[float, ...] = ()
    plausible_hz: tuple[float, float] = (0.0, 0.0)
    zero: Zero | None = None
    _rows: int = 0
    _last: float = np.nan
    _turns: float = 0.0
    _day_first: bool | None = None
    _latest_wall_s: float = -np.inf
    _fell_back_s: float = -np.inf

    def seconds(self, block: Block) -> Array:
        """NaN for a row with no readable time."""
        if self.texts:
            return self._from_text(block)
        if not self.numbers:
            first, self._rows = self._rows, self._rows + len(next(iter(block.values())))
            return np.arange(first, self._rows) * (self.scale_s or np.nan)
        ticks = self._unwrapped(
            np.where(np.abs(block[self.numbers[0]]) < 1e20, block[self.numbers[0]], np.nan)
        )
        known = ticks[np.isfinite(ticks)]
        if len(known) and self.zero is None:
            self.scale_s = self.scale_s or self._evident_scale_s(known)
            self.zero = "unix" if UNIX_S[0] < np.median(known) * self.scale_s < UNIX_S[1] else "stated"
        time_s = ticks * (self.scale_s or np.nan)
        return np.where(time_s > UNIX_S[0], time_s, np.nan) if self.zero == "unix" else time_s

    def _unwrapped(self, ticks: Array) -> Array:
        known = np.flatnonzero(np.isfinite(ticks))
        if not len(known) or not self.wraps:
            return ticks
        after = ticks[known]
        before = np.append(self._last, after[:-1])
        wrapped = sum(it * ((0.8 * it < before) & (before < it) & (after < 0.2 * it)) for it in self.wraps)
        turns = self._turns + np.cumsum(wrapped)
        self._last, self._turns = after[-1], turns[-1]
        ticks[known] += turns
        return ticks

    def _evident_scale_s(self, ticks: Array) -> float:
        """Units lie a thousand apart, so at most one gives a date of our era or a rate that sensors have."""
        units = ("s", "ms", "us", "ns")
        steps = np.abs(np.diff(ticks))
        step = float(np.median(steps) or steps.mean()) if len(steps) else 0.0
        low, high = self.plausible_hz
        if self.options.rate_hz:
            low, high = self.options.rate_hz / 2, self.options.rate_hz * 2
        dated = [unit for unit in units if UNIX_S[0] < np.median(ticks) * _SECONDS[unit] < UNIX_S[1]]
        fitting = [unit for unit in units if low * step * _SECONDS[unit] <= 1 <= high * step * _SECONDS[unit]]
        if dated and (not fitting or dated == fitting or step == 1):
            return _SECONDS[dated[0]]
        if step == 1 and self.options.rate_hz:
            return 1 / self.options.rate_hz
        if step == 1 or not fitting:
            raise KineletError(
                f"{self.shown}: the times rise by {step:g} and have no unit; give --time-format s, ms, us "
                "or ns, or --time-format rows with --rate"
            )
        rate_hz = 1 / (step * _SECONDS[fitting[0]])
        self.warn(
            f"{self.shown}: the times have no unit; taken as {fitting[0]}, which gives about "
            f"{rate_hz:.3g} Hz (--time-format settles it)"
        )
        return _SECONDS[fitting[0]]

    def _from_text(self, block: Block) -> Array:
        text = pc.binary_join_element_wise(*(pa.array(block[at], pa.string()) for at in self.texts), " ")
        found = pc.extract_regex(text, _STAMP)
        parts = {part.name: pc.struct_field(found, part.name).fill_null("") for part in found.type}
        value = {name: _number(parts[name]) for name in parts.keys() - {"half", "utc", "sign"}}
        half = _letters(pc.utf8_lower(parts["half"]))
        hour = np.nan_to_num(value["hour"])
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
        fraction = np.nan_to_num(value["fraction"]) / 10.0 ** pc.utf8_length(parts["fraction"]).to_numpy()
        of_day_s = 3600 * hour + 60 * value["minute"] + value["whole"] + fraction
        if self.zero is None and np.isfinite(of_day_s).any():
            self.zero = "unix" if np.isfinite(value["first"]).any() else "arbitrary"
            self.wraps = (86_400.0 if np.isfinite(value["hour"]).any() else 3600.0,)
        if self.zero != "unix":
            return self._unwrapped(of_day_s)
        wall_s = 86_400 * self._days(value["first"], value["second"], value["third"]) + of_day_s
        wall_s[np.isnan(value["hour"])] = np.nan
        sign = _letters(parts["sign"])
        ahead_s = 3600 * np.nan_to_num(value["ahead"]) + 60 * np.nan_to_num(value["more"])
        has_offset = (sign != "") | (_letters(parts["utc"]) != "")
        local_s = self._from_local(np.where(has_offset, np.nan, wall_s))
        return np.where(has_offset, wall_s - np.where(sign == "-", -ahead_s, ahead_s), local_s)

    def _days(self, first: Array, second: Array, third: Array) -> Array:
        year, month, day = first, second, third
        if not (first > 31).any() and np.isfinite(first).any():
            if self._day_first is None:
                self._day_first = self._is_day_first(first, second)
            year = np.where(third < 100, third + 2000, third)
            month, day = (second, first) if self._day_first else (first, second)
        valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("datetime64[M]")
        return np.where(valid, months.astype("datetime64[D]").astype(np.int64) + day - 1, np.nan)

    def _is_day_first(self, first: Array, second: Array) -> bool:
        if self.options.time_format in ("dmy", "mdy"):
            return self.options.time_format == "dmy"
        if (first > 12).any() == (second > 12).any():
            row = np.flatnonzero(np.isfinite(first))[0]
            raise KineletError(
                f"{self.shown}: in the date {first[row]:02.0f}/{second[row]:02.0f} either may be the day; "
                "give --time-format dmy or mdy"
            )
        return bool((first > 12).any())

    def _from_local(self, wall_s: Array) -> Array:
        known = np.isfinite(wall_s)
        if not known.any():
            return wall_s
        if not self.options.zone:
            self.warn(f"{self.shown}: the dates have no time zone; taken as UTC (--zone settles it)")
            return wall_s
        whole_s = np.floor(np.where(known, wall_s, 0))
        stamps = pa.array(whole_s.astype(np.int64), pa.timestamp("s"))
        earlier, later = (
            pc.assume_timezone(stamps, self.options.zone, ambiguous=choice, nonexistent="latest")
            .cast(pa.int64())
            .to_numpy()
            for choice in ("earliest", "latest")
        )
        # When the clocks go back, an hour comes twice: the second time round, later times have been seen.
        latest_s = np.fmax.accumulate(np.append(self._latest_wall_s, wall_s))[1:]
        fell_back_s = np.maximum.accumulate(np.where(latest_s - wall_s > 600, wall_s, self._fell_back_s))
        self._latest_wall_s, self._fell_back_s = latest_s[-1], fell_back_s[-1]
        return np.asarray(np.where(wall_s - fell_back_s < 3600, later, earlier) + wall_s - whole_s)


def clocks_of(
    sheet: Sheet, columns: Mapping[int, Column], options: ReadOptions, warn: Warn
) -> dict[int, Clock]:
    """The table's clock, by the column where it starts to apply: tables set side by side each keep theirs."""
    stated_hz = _stated_rate_hz(sheet)
    rate_hz = options.rate_hz or stated_hz
    filled = {
        at: it for at, it in columns.items() if any(row[at] not in cells.MISSING for row in sheet.sample)
    }
    times = [at for at, it in filled.items() if it.quantity == "time" or _has_colon(sheet, at, it)]
    counters = [at for at, it in filled.items() if it.quantity == "counter" and _counts_rows(sheet, at)]
    if options.time_format == "rows":
        times = counters = []
    best = max(times, key=lambda at: _merit(sheet, at, columns[at])) if times[1:] else next(iter(times), None)
    if best is not None and not (counters and rate_hz and _merit(sheet, best, columns[best])[0] < 0.5):
        peers = [at for at in times if sheet.titles[at] == sheet.titles[best] or _is_twin(columns, at, best)]
        return {at: _stamped_clock(sheet, at, filled, options, warn) for at in peers}
    if not rate_hz:
        raise KineletError(f"{sheet.shown}: has no times and does not state its sample rate; give --rate")
    if stated_hz and stated_hz != rate_hz:
        warn(f"{sheet.shown}: states {stated_hz:g} Hz, but is read at {rate_hz:g} Hz, as --rate says")
    zero: Zero = "arbitrary" if counters else "stated"
    wraps = (2.0**8, 2.0**16, 2.0**32)
    return {0: Clock(sheet.shown, options, warn, counters[:1], [], 1 / rate_hz, wraps, zero=zero)}


def sampled(sheet: Sheet, column: int) -> Array:
    values = cells.numbers([row[column] for row in sheet.sample], sheet.decimal(column))[0]
    return values[np.abs(values) < 1e20]


def _stamped_clock(
    sheet: Sheet, at: int, columns: Mapping[int, Column], options: ReadOptions, warn: Warn
) -> Clock:
    clock = Clock(sheet.shown, options, warn)
    if _has_colon(sheet, at, columns[at]):
        dates = [other for other, it in columns.items() if it.quantity == "date" and other != at]
        has_date = any(re.match(r"\d+[-/.]\d+[-/.]", row[at]) for row in sheet.sample)
        clock.texts = [at] if has_date else [*dates[:1], at]
        return clock
    unit = options.time_format if options.time_format in _SECONDS else columns[at].unit
    if unit and unit not in _SECONDS:
        raise KineletError(f"{sheet.shown}: {sheet.titles[at]!r} has no unit of time; give --time-format")
    has_imu = any(column.quantity in ("acc", "gyr") for column in columns.values())
    clock.numbers, clock.scale_s = [at], _SECONDS.get(unit or "")
    clock.wraps, clock.plausible_hz = (2.0**32,), (8.0, 4000.0) if has_imu else (0.5, 400.0)
    clock.zero = "arbitrary" if columns[at].label == "fine" else None
    return clock


def _is_twin(columns: Mapping[int, Column], at: int, other: int) -> bool:
    """As `acc_time` and `gyro_time` are, each before its own sensor's columns."""
    follows = all(columns.get(it + 1, columns[it]).axis for it in (at, other))
    return columns[at] == columns[other] and follows


def _has_colon(sheet: Sheet, at: int, column: Column) -> bool:
    return column.quantity in ("time", "date") and any(":" in row[at] for row in sheet.sample[:10])


def _merit(sheet: Sheet, at: int, column: Column) -> tuple[float, bool, bool]:
    """The finest steady column is best; then one that tells the date; then one with a unit."""
    if _has_colon(sheet, at, column):
        return round(len({row[at] for row in sheet.sample}) / len(sheet.sample), 1), True, True
    values = sampled(sheet, at)
    steps = np.sign(np.diff(values))
    steadiness = abs(float(steps.sum())) / max(len(steps), 1)
    return round(steadiness, 1), bool((values > UNIX_S[0]).any()), column.unit is not None


def _counts_rows(sheet: Sheet, at: int) -> bool:
    steps = np.diff(sampled(sheet, at))
    return bool((steps == 1).sum() > 0.6 * (steps != 0).sum())


def _stated_rate_hz(sheet: Sheet) -> float | None:
    stated = [found[1] for note in sheet.notes if (found := _STATED_RATE.search(note[:200]))]
    rates_hz = {float(rate.replace(",", ".")) for rate in stated}
    return rates_hz.pop() if len(rates_hz) == 1 and RATES_HZ[0] <= min(rates_hz) <= RATES_HZ[1] else None


def _number(digits: pa.Array) -> Array:
    return np.array(pc.if_else(pc.equal(digits, ""), "nan", digits).cast(pa.float64()).to_numpy())


def _letters(text: pa.Array) -> NDArray[Any]:
    return np.asarray(text.to_numpy(zero_copy_only=False))
