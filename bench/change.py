"""How often simulated half-years show a change that is not there, and how soon one that is.

A half-year is a false alarm if any of its nightly reports would have shown a change in any measure.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinelet.common.arrays import Array
from kinelet.daily.change import FEWEST_EARLIER, LASTING_DAYS, MEASURES, RECENT_DAYS, Measure, judge

DAYS = 182
FIRST_DAY = 739_621
"""The ordinal of a Monday."""
SEED = 2026

Rule = Callable[[Measure, NDArray[np.int_], Array, int], str]


@dataclass(frozen=True)
class Wearers:
    """Day-to-day standard deviations, beside the weekly rhythm. A wearer's own differ by up to a fifth."""

    steps_share: float
    speed_mps: float


def half_year(rng: np.random.Generator, wearers: Wearers) -> dict[str, Array]:
    """With a weekly rhythm, a lag-1 autocorrelation of 0 to 0.4, heavy tails, and one day in ten not worn."""
    rho, own = rng.uniform(0, 0.4), rng.uniform(0.8, 1.2)

    def wander() -> Array:
        shocks = rng.standard_t(8, DAYS) * np.sqrt(0.75 * (1 - rho**2))
        for day in range(1, DAYS):
            shocks[day] += rho * shocks[day - 1]
        return shocks + np.resize(rng.normal(0, 0.5, 7), DAYS)

    activity = wander()
    spread = own * wearers.steps_share

    def along(share: float) -> Array:
        return share * activity + np.sqrt(1 - share**2) * wander()

    figures = {
        "steps": np.rint(rng.uniform(1500, 7000) * np.exp(spread * activity)),
        "walking_speed_mps": rng.uniform(0.5, 1.0) + own * wearers.speed_mps * along(0.3),
        "rise_speed_mps": 0.6 + 0.03 * own * along(0.2),
        "sit_to_stand_count": rng.poisson(45 * np.exp(0.5 * spread * along(0.5))).astype(float),
        "on_feet_s": 4 * 3600 * np.exp(0.8 * spread * along(0.7)),
        "in_bed_s": 3600 * (8.5 + 0.8 * own * wander()),
        "times_up": rng.poisson(rng.uniform(0.3, 3) * np.exp(0.2 * wander())).astype(float),
    }
    worn = rng.random(DAYS) > 0.1
    return {name: np.where(worn, values, np.nan) for name, values in figures.items()}


def ours(measure: Measure, days: NDArray[np.int_], values: Array, today: int) -> str:
    return judge(measure, days, values, today).verdict


def beyond(deviations: float) -> Rule:
    """The plain baseline: two weeks' mean against the earlier mean, in day-to-day standard deviations."""

    def rule(measure: Measure, days: NDArray[np.int_], values: Array, today: int) -> str:
        age = np.where(np.isfinite(values), today - days, -1)
        recent, earlier = values[(age >= 0) & (age < RECENT_DAYS)], values[age >= RECENT_DAYS]
        if len(earlier) < FEWEST_EARLIER or not len(recent):
            return "unknown"
        change = recent.mean() - earlier.mean()
        return (
            "steady"
            if abs(change) <= deviations * earlier.std(ddof=1)
            else "lower"
            if change < 0
            else "higher"
        )

    return rule


def verdicts(rule: Rule, measure: Measure, values: Array, nights: range) -> Iterator[str]:
    days = FIRST_DAY + np.arange(DAYS)
    return (rule(measure, days, values, FIRST_DAY + night) for night in nights)


def score(rule: Rule, wearers: Wearers, count: int, seed: int) -> str:
    """False alarms; then a fifth fewer steps and 0.1 m/s less, from week 7 or later, told in 2 weeks/6."""
    rng, false, delays = np.random.default_rng(seed), 0, []
    steps, speed = MEASURES[:2]

    def delay_days(measure: Measure, values: Array, onset: int) -> int:
        said = verdicts(rule, measure, values, range(onset, onset + LASTING_DAYS))
        return next((night for night, verdict in enumerate(said) if verdict == "lower"), DAYS)

    for _ in range(count):
        figures, onset = half_year(rng, wearers), int(rng.integers(42, DAYS - LASTING_DAYS))
        said = (
            it for measure in MEASURES for it in verdicts(rule, measure, figures[measure.name], range(DAYS))
        )
        false += any(it in ("lower", "higher") for it in said)
        after = np.arange(DAYS) >= onset
        fewer, slower = figures[steps.name] * (1 - 0.2 * after), figures[speed.name] - 0.1 * after
        delays.append((delay_days(steps, fewer, onset), delay_days(speed, slower, onset)))
    told = (f"{sum(it < RECENT_DAYS)}/{sum(it < LASTING_DAYS)}" for it in np.transpose(delays))
    return ", ".join([str(false), *told])


def ceiling(steps_share: float, seed: int, runs: int = 10_000) -> float:
    """The share of falls by a fifth that Page's CUSUM tells in two weeks, with every advantage.

    It knows the wearer's mean and spread and the size of the fall. Days are independent, Gaussian and all
    worn, and all five false alarms in a hundred half-years go to fewer steps.
    """
    noise, shift = np.random.default_rng(seed).standard_normal((DAYS, runs)), -np.log(0.8) / steps_share

    def highest(days: Array) -> Array:
        sums = np.cumsum(np.vstack([np.zeros(runs), days - shift / 2]), axis=0)
        return np.asarray((sums - np.minimum.accumulate(sums)).max(axis=0))

    fallen = noise[: 2 * RECENT_DAYS] + shift * (np.arange(2 * RECENT_DAYS) >= RECENT_DAYS)[:, None]
    return float(np.mean(highest(fallen) > np.quantile(highest(noise), 0.95)))


def main(count: int = 100, seed: int = SEED) -> None:
    print(f"Of {count} simulated half-years: false alarms, fewer steps and less speed told in 2 weeks/6")
    rules = {"Kinelet": ours, "1 SD": beyond(1), "2 SD": beyond(2)}
    for wearers in (Wearers(0.1, 0.03), Wearers(0.15, 0.04), Wearers(0.2, 0.05), Wearers(0.3, 0.07)):
        print(f"Steps vary by {wearers.steps_share:.0%}, speed by {wearers.speed_mps} m/s")
        for name, rule in rules.items():
            print(f"  {name}: {score(rule, wearers, count, seed)}", flush=True)
        print(f"  Ceiling for steps in 2 weeks: {ceiling(wearers.steps_share, seed):.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
