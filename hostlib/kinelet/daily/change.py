"""Change against the wearer's own earlier weeks.

For each measure, the last two weeks, and failing that the last six, are set against the valid days before
them by a two-sample t statistic. Its variance allows for the weekly rhythm and for lag-1 autocorrelation,
AR(1). A report looks every night and at seven measures, so the limits are far beyond a single test's;
`bench/change.py` shows what they give.
"""

from dataclasses import asdict, dataclass, replace
from datetime import date
from math import nan, sqrt
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from kinelet.common.arrays import Array, Table
from kinelet.daily.figures import Figures

RECENT_DAYS = 14
LASTING_DAYS = 42
"""For a change that two weeks cannot show, in a wearer whose days differ much."""
EARLIER_DAYS = 168
FEWEST_EARLIER = 14
LEAST_WEAR = 0.85
"""Of the wearer's usual daytime wear. Totals of a day worn less would show the wear, not the wearer."""
USUAL_AUTOCORRELATION, ITS_WEIGHT_DAYS = 0.2, 60
RHYTHM_WEIGHT_DAYS = 2
"""A weekday's own mean is drawn to the week's as if by so many more days."""


@dataclass(frozen=True)
class Measure:
    name: str
    least_change: float
    """Less is not said however sure: in the measure's unit, or for a logarithm as a share."""
    log_from: float | None = None
    """Totals vary in proportion, so they are compared as logarithms, after adding this."""
    p_lower: float = 1e-6
    p_higher: float = 1e-6
    """The one-sided chances below which a change is said. Fitted on simulated half-years, so that most
    of the false alarms allowed go to fewer steps and less speed."""

    def scaled(self, values: Array) -> Array:
        return values if self.log_from is None else np.log(values + self.log_from)

    def unscaled(self, value: float) -> float:
        return float(value if self.log_from is None else max(np.exp(value) - self.log_from, 0))


MEASURES = (
    Measure("steps", 0.1, log_from=100, p_lower=2e-4, p_higher=5e-6),
    # 0.05 m/s is a small meaningful change (Perera 2006).
    Measure("walking_speed_mps", 0.05, p_lower=1e-4, p_higher=1e-5),
    Measure("rise_speed_mps", 0.05),
    Measure("sit_to_stand_count", 0.15, log_from=1),
    Measure("on_feet_s", 0.15, log_from=300),
    Measure("in_bed_s", 1800),
    Measure("times_up", 0.75),
)


@dataclass(frozen=True)
class Judgement:
    measure: str
    verdict: str
    """`lower`, `higher`, `steady` or `unknown`."""
    reason: str | None = None
    recent: float = nan
    earlier: float = nan
    usual_low: float = nan
    usual_high: float = nan
    """Four of five earlier days lay between the two."""
    recent_from: str | None = None
    recent_to: str | None = None
    earlier_from: str | None = None
    earlier_to: str | None = None
    recent_days: int = 0
    earlier_days: int = 0
    lasting: bool = False
    """Whether "recent" is the last six weeks, not two."""


def analyze_change(days: Table, nights: Table, end_s: float) -> Figures:
    """As of the last day that had ended by `end_s`."""
    over = days["end_s"] <= end_s + 1
    valid = over & (days["worn_enough"] == 1)
    if valid.any():
        valid &= days["daytime_worn_s"] >= LEAST_WEAR * np.median(days["daytime_worn_s"][valid])
    today = date.fromisoformat(days["date"][max(int(over.sum()) - 1, 0)]).toordinal()
    judged = []
    for measure in MEASURES:
        table, rows = (days, valid) if measure.name in days else (nights, slice(None))
        numbers = np.array([date.fromisoformat(it).toordinal() for it in table["date"][rows]], int)
        judged.append(asdict(judge(measure, numbers, table[measure.name][rows].astype(float), today)))
    return Figures({"measures": judged})


def judge(measure: Measure, days: NDArray[np.int_], values: Array, today: int) -> Judgement:
    """`days` are the ordinals of the values' dates, rising."""
    lately = _judge_last(RECENT_DAYS, measure, days, values, today)
    if lately.verdict != "steady":
        return lately
    lasting = _judge_last(LASTING_DAYS, measure, days, values, today)
    # A wearer who has recovered is not told of the weeks in bed: the last two must have gone half as far.
    if lasting.verdict in ("lower", "higher") and _share_of(lasting, lately.recent) > 0.5:
        return replace(lasting, lasting=True)
    return lately


def _share_of(change: Judgement, value: float) -> float:
    return (value - change.earlier) / (change.recent - change.earlier)


def _judge_last(
    span_days: int, measure: Measure, days: NDArray[np.int_], values: Array, today: int
) -> Judgement:
    age = today - days
    used = np.isfinite(values) & (age >= 0) & (age < span_days + EARLIER_DAYS)
    days, values, recent = days[used], measure.scaled(values[used]), age[used] < span_days
    counts: dict[str, Any] = {"recent_days": int(recent.sum()), "earlier_days": int((~recent).sum())}
    if counts["recent_days"] < span_days // 2 or counts["earlier_days"] < FEWEST_EARLIER:
        reason = f"it takes {span_days // 2} of the last {span_days} days, and {FEWEST_EARLIER} before them"
        return Judgement(measure.name, "unknown", reason, **counts)

    level = _without_rhythm(days, values, recent)
    now, before = float(level[recent].mean()), float(level[~recent].mean())
    change, limit = abs(now - before), measure.p_lower if now < before else measure.p_higher
    residuals = level - np.where(recent, now, before)
    changed = change >= measure.least_change and _chance(days, residuals, recent, change) < limit
    ranked = np.sort(values[~recent])
    low, high = float(ranked[len(ranked) // 10]), float(ranked[-1 - len(ranked) // 10])
    ends: list[Any] = [
        date.fromordinal(day).isoformat()
        for part in (recent, ~recent)
        for day in days[part][[0, -1]].tolist()
    ]
    verdict = ("lower" if now < before else "higher") if changed else "steady"
    typical: list[Any] = [measure.unscaled(value) for value in (now, before, low, high)]
    return Judgement(measure.name, verdict, None, *typical, *ends, **counts)


def _without_rhythm(days: NDArray[np.int_], values: Array, recent: NDArray[np.bool_]) -> Array:
    residuals = values - np.where(recent, values[recent].mean(), values[~recent].mean())
    weekday = days % 7
    rhythm = np.bincount(weekday, residuals, 7) / (np.bincount(weekday, minlength=7) + RHYTHM_WEIGHT_DAYS)
    return np.asarray(values - rhythm[weekday])


def _chance(days: NDArray[np.int_], residuals: Array, recent: NDArray[np.bool_], difference: float) -> float:
    """Of so large a difference of the two means, one way, were the wearer steady."""
    freedom = len(days) - 8  # two means, and six for the weekdays
    if not (squares := float(residuals @ residuals)):
        return 0.0 if difference else 0.5
    next_day = np.diff(days) == 1
    seen = float(residuals[1:][next_day] @ residuals[:-1][next_day]) / squares
    pairs = int(next_day.sum())
    rho = (len(days) * seen + ITS_WEIGHT_DAYS * USUAL_AUTOCORRELATION) / (pairs + ITS_WEIGHT_DAYS)
    rho = min(max(rho, 0.0), 0.9)
    weights = np.where(recent, 1 / recent.sum(), -1 / (~recent).sum())
    variance = squares / freedom * float(weights @ rho ** np.abs(days[:, None] - days) @ weights)
    return float(scipy.special.stdtr(freedom * (1 - rho) / (1 + rho), -difference / sqrt(variance)))
