from dataclasses import replace

import numpy as np
import pytest

import kinelet
from kinelet.daily.change import MEASURES, judge
from tests.host.daily.diaries import DAY_S, HOUR_S, diary

STEPS, SPEED = MEASURES[:2]
DAYS = 739_621 + np.arange(70)


def verdicts(recording):
    return {it["measure"]: it["verdict"] for it in kinelet.analyze(recording).summary["change"]["measures"]}


def test_fewer_steps_are_told_and_nothing_else():
    said = verdicts(diary(50, fewer_steps_from=38, outings=12))
    assert said.pop("steps") == "lower"
    assert set(said.values()) == {"steady"}


def test_the_first_weeks_are_not_judged():
    assert set(verdicts(diary(27, fewer_steps_from=20, outings=4)).values()) == {"unknown"}


def test_wearing_it_less_is_no_change_in_the_wearer():
    recording = diary(50, outings=12)

    def worn(it):
        return it.start_s < 36 * DAY_S or not 12 * HOUR_S < it.start_s % DAY_S < 16.2 * HOUR_S

    logged = recording.logged
    logged = replace(
        logged, events=tuple(filter(worn, logged.events)), postures=tuple(filter(worn, logged.postures))
    )
    results = kinelet.analyze(replace(recording, logged=logged))
    assert results.tables["days"]["worn_enough"].all()
    assert results.summary["change"]["measures"][0]["verdict"] == "unknown"


@pytest.mark.parametrize(
    ("spread_mps", "change_mps", "verdict"),
    [
        (0.03, -0.1, "lower"),
        (0.03, 0.1, "higher"),
        (0.2, -0.1, "steady"),
        (0.001, -0.02, "steady"),
        (0, -0.1, "lower"),
    ],
)
def test_a_change_must_exceed_the_wearers_own_spread_and_matter(spread_mps, change_mps, verdict):
    speeds_mps = np.random.default_rng(0).normal(0.8, spread_mps, 70) + change_mps * (np.arange(70) >= 56)
    judged = judge(SPEED, DAYS, speeds_mps, DAYS[-1])
    assert judged.verdict == verdict
    assert judged.recent - judged.earlier == pytest.approx(change_mps, abs=spread_mps + 1e-3)
    assert (judged.recent_from, judged.recent_days, judged.earlier_days) == ("2026-03-02", 14, 56)


def test_a_strong_weekly_rhythm_hides_no_change():
    steps = np.resize([4000, 4000, 6000, 4000, 4000, 2000, 1500], 70) * np.random.default_rng(0).lognormal(
        0, 0.05, 70
    )
    assert judge(STEPS, DAYS, steps, DAYS[-1]).verdict == "steady"
    assert judge(STEPS, DAYS, steps * np.where(np.arange(70) >= 56, 0.8, 1), DAYS[-1]).verdict == "lower"


def test_six_weeks_show_a_change_that_two_cannot():
    def told(since_day):
        wearers = np.random.default_rng(0).lognormal(np.log(4000), 0.22, (40, 140))
        fewer = wearers * np.where(np.arange(140) >= since_day, 0.8, 1)
        judged = [judge(STEPS, DAYS[0] + np.arange(140), steps, DAYS[0] + 139) for steps in fewer]
        return [it for it in judged if it.verdict == "lower"]

    assert len(told(126)) < 20 < 28 < len(told(98))
    assert {(it.lasting, it.recent_days) for it in told(98)} <= {(False, 14), (True, 42)}


def test_a_wearer_who_has_recovered_is_not_told_of_the_weeks_before():
    ill = (np.arange(140) >= 98) & (np.arange(140) < 126)
    speeds_mps = np.random.default_rng(0).normal(0.8, 0.03, 140) - 0.15 * ill
    assert judge(SPEED, DAYS[0] + np.arange(140), speeds_mps, DAYS[0] + 139).verdict == "steady"
