"""Whether methods differ, tested as in the height thesis (Audisio 2024, section 4.6)."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import inf, isfinite
from typing import Any

import numpy as np
from scipy import stats

from kinelet.validation.curves import LEAST_COVERAGE
from kinelet.validation.events import EventScore
from kinelet.validation.matching import mean_known
from kinelet.validation.scoring import Score
from kinelet.validation.sets import person_of

ALPHA = 0.05
FEWEST_VALUES = 3
"""Shapiro and Wilk's test takes no fewer."""


def compare_methods(scores: Mapping[str, Sequence[Score]]) -> dict[str, Any]:
    """For each measure with enough values, the tests of `compare` over the methods' scores."""
    samples = {method: _samples(of_method) for method, of_method in scores.items()}
    measures = dict.fromkeys(measure for of_method in samples.values() for measure in of_method)
    groups = {
        measure: {method: samples[method].get(measure, []) for method in scores} for measure in measures
    }
    return {
        measure: compare(values)
        for measure, values in groups.items()
        if min(map(len, values.values())) >= FEWEST_VALUES and len(set().union(*values.values())) > 1
    }


def _samples(scores: Sequence[Score]) -> dict[str, list[float]]:
    """F1 by person, and errors by recording. A recording that was missed ranks last."""
    samples = defaultdict(list)
    people: dict[str, EventScore] = defaultdict(EventScore)
    for score in scores:
        people[person_of(score.name)] += score.events or EventScore()
        for name, curve in score.curves.items():
            samples[name].append(curve.rmse if curve.coverage >= LEAST_COVERAGE else inf)
        for name, errors in (score.steps.errors if score.steps else {}).items():
            error = mean_known(map(abs, errors))
            samples[name].append(error if isfinite(error) else inf)
        samples["height_change_m"] += [abs(e.change_m) for e in score.transitions if isfinite(e.change_m)]
    return {"f1": [f1 for person in people.values() if isfinite(f1 := person.f1())], **samples}


def compare(groups: Mapping[str, Sequence[float]]) -> dict[str, Any]:
    """ANOVA and t-tests if every group passes as normal; otherwise Kruskal-Wallis and Mann-Whitney.

    Each pair's p is multiplied by the number of pairs (Bonferroni).
    """
    normality = {name: _normality_p(values) for name, values in groups.items()}
    normal = all(p > ALPHA for p in normality.values())
    overall, pairwise = (stats.f_oneway, stats.ttest_ind) if normal else (stats.kruskal, stats.mannwhitneyu)
    pairs = list(combinations(groups, 2))
    with warnings.catch_warnings(action="ignore"):  # two groups of one equal value have no p; NaN says so
        p = float(overall(*groups.values()).pvalue)
        corrected = [np.minimum(1, len(pairs) * pairwise(groups[a], groups[b]).pvalue) for a, b in pairs]
    return {
        "shapiro_p": normality,
        "test": "ANOVA" if normal else "Kruskal-Wallis",
        "p": p,
        "pairs": [
            {"methods": list(pair), "p": float(pair_p), "differ": bool(p <= ALPHA and pair_p <= ALPHA)}
            for pair, pair_p in zip(pairs, corrected, strict=True)
        ],
    }


def _normality_p(values: Sequence[float]) -> float:
    testable = np.isfinite(values).all() and np.ptp(values) > 0
    return float(stats.shapiro(values).pvalue) if testable else 0.0
