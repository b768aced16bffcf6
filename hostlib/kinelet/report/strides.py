"""Figures and curves of steady walking, from the tables of steps. Turns, starts and stops stand apart."""

from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

from kinelet.common.arrays import Array, Table
from kinelet.recording import SIDES
from kinelet.report.means import Mean

BY_SIDE = (
    "stride_length_m",
    "step_length_m",
    "step_width_m",
    "step_time_s",
    "stance_time_s",
    "swing_time_s",
    "double_support_s",
    "clearance_m",
    "margin_forward_m",
    "margin_sideways_m",
)
FEWEST_A_SIDE = 2
FEWEST_FOR_SPREAD = 20
"""A standard deviation of fewer strides is itself uncertain by over a sixth."""
MOST_CYCLES = 400


@dataclass(frozen=True)
class Walking:
    steps: Table
    """Those that the figures come from."""
    turning: Table
    is_steady: bool
    """False where too few steps were steady, so that starts and stops, or even turns, are included."""

    @classmethod
    def of(cls, steps: Table) -> "Walking":
        steps = {**steps, "lift_to_lift_s": _lift_to_lift_s(steps)}
        from kinelet.gait.result import STRAIGHT_DEG, steady_steps  # slow to import, and only legs need it

        turning = np.abs(steps["turn_deg"]) >= STRAIGHT_DEG
        steady = steady_steps(steps)

        def suffices(chosen: NDArray[np.bool_]) -> bool:
            return all(np.sum(steps["side"][chosen] == side) >= FEWEST_A_SIDE for side in SIDES)

        used = next(filter(suffices, (steady, ~turning)), np.ones(len(turning), bool))
        return cls(rows(steps, used), rows(steps, turning & ~used), used is steady)

    def mean(self, name: str, side: str | None = None) -> Mean:
        if name == "cadence_per_min":
            stride_s = self.mean("stride_time_s")
            return Mean(
                120 / stride_s.value, 120 * stride_s.standard_error / stride_s.value**2, stride_s.count
            )
        if name not in self.steps:
            return Mean()
        return Mean.of(self.steps[name][self.steps["side"] == side] if side else self.steps[name])

    def variability(self) -> dict[str, float]:
        """Within each side, so that a limp is not taken for unsteadiness. Empty for a short walk."""
        figures = {}
        for name, column, relative in (
            ("stride_time_cv_pct", "lift_to_lift_s", True),
            ("stride_length_cv_pct", "stride_length_m", True),
            ("step_width_sd_m", "step_width_m", False),
        ):
            means = np.where(self.steps["side"] == "left", *(self.mean(column, side).value for side in SIDES))
            off = self.steps[column] - means
            if self.is_steady and np.isfinite(off).sum() >= FEWEST_FOR_SPREAD:
                spread = float(np.nanstd(off, ddof=2))
                figures[name] = 100 * spread / self.mean(column).value if relative else spread
        return figures

    def cycles(self, curves: Table, column: str, side: str) -> Array:
        """(strides, 101): a column at each percent of one side's strides, spread over the recording."""
        steps = self.steps
        own = np.flatnonzero((steps["side"] == side) & np.isfinite(steps["stride_time_s"]))
        own = own[:: len(own) // MOST_CYCLES + 1]
        at_s = steps["contact_s"][own, None] + steps["stride_time_s"][own, None] * np.linspace(-1, 0, 101)
        if not len(time_s := curves["time_s"]):
            return np.full(at_s.shape, nan)
        nearest = np.searchsorted(time_s, at_s).clip(max=len(time_s) - 1)
        covered = np.abs(time_s[nearest] - at_s) < 0.1
        return np.where(covered, np.interp(at_s, time_s, curves[column]), nan)


def _lift_to_lift_s(steps: Table) -> Array:
    """Stride time between toe-offs. Contacts jitter more: they read 4.2 % where force plates read 2.8 %."""
    time_s = np.full(len(steps["side"]), nan)
    for side in SIDES:
        own = steps["side"] == side
        time_s[own] = np.diff(steps["toe_off_s"][own], prepend=nan)
    return np.where(np.isfinite(steps["stride_time_s"]), time_s, nan)


def rows(table: Table, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Table:
    return {name: column[chosen] for name, column in table.items()}


def pace_of_bouts(bouts: Table, name: str) -> Mean:
    """From one sensor on the trunk: over the walks of more than 10 s, or over all where there is none."""
    if name not in bouts:
        return Mean()
    walks = bouts["kind"] != "run" if "kind" in bouts else np.ones(len(bouts[name]), bool)
    long = walks & (bouts["end_s"] - bouts["start_s"] > 10)
    return Mean.of(np.asarray(bouts[name][long if long.any() else walks], float))
