"""Faults of the set-up that would otherwise give plausible numbers. Each check raises `NotAnalysable`."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from scipy.signal import correlate

from kinelet.errors import NotAnalysable
from kinelet.gait.alignment import Sway, body_heading, pace_mps
from kinelet.gait.bouts import PAUSE_S, Activity
from kinelet.gait.feet import Foot
from kinelet.gait.inertial import Track
from kinelet.gait.signals import Signal, derivative, high_pass, horizontal, moving_mean, unit
from kinelet.gait.spans import Spans, common, lasting, merged, outside, total_s

LAG_RATE_HZ, LONGEST_LAG_S = 25.0, 3.0
RUNNING = "both feet leave the ground: this is running, and only walking is analysed"
FURTHEST_APART_M = 0.85
"""How much the feet's mean distance may change in three seconds."""
CLOCK_ADVICE = "put all sensors on one clock"


def check_clocks(seen: Mapping[str, Activity]) -> None:
    """Finds clocks that are seconds or more apart: the same movement shows at another time."""
    for (name, one), (other_name, another) in combinations(seen.items(), 2):
        if len(one.sampled) and len(another.sampled) and not len(common(one.sampled, another.sampled)):
            raise NotAnalysable(
                f"the clocks of {name} and {other_name} disagree, for they share no time: {CLOCK_ADVICE}"
            )
    moving = {placement: each.moving for placement, each in seen.items() if len(each.moving)}
    for (name, spans), (other_name, other) in combinations(moving.items(), 2):
        longest, others_longest = (each[np.diff(each).argmax()] for each in (spans, other))
        shifts_s = others_longest - longest
        if np.abs(shifts_s).min() < PAUSE_S or np.ptp(shifts_s) > 2 + np.ptp(longest) / 10:
            continue
        shift_s = float(shifts_s.mean())
        shared_s = total_s(common(spans + shift_s, other))
        if shared_s > max(0.7 * max(total_s(spans), total_s(other)), total_s(common(spans, other)) + 2):
            raise NotAnalysable(
                f"the clocks of {name} and {other_name} disagree by about {abs(shift_s):.0f} s: {CLOCK_ADVICE}"
            )


def stopped_sensors(seen: Mapping[str, Activity]) -> Iterator[str]:
    """A line for each sensor that gave no new samples, or felt nothing, while the others moved."""
    for placement, own in seen.items():
        others = [each.moving for name, each in seen.items() if name != placement]
        if not others:
            return
        anyone = np.concatenate(others)
        silent = lasting(common(merged(anyone[np.argsort(anyone[:, 0])]), outside(own.sampled)), 0.0)
        # Sensors are seldom started and stopped at one instant.
        inside = np.isin(silent, own.sampled).all(axis=1)
        silent = silent[inside | (np.diff(silent)[:, 0] > 1.5)]
        still = lasting(common(*others, own.sampled, outside(own.moving)), 2 * PAUSE_S)
        for spans, fault in ((silent, "gave no new samples"), (still, "felt no movement")):
            if len(spans):
                yield f"the {placement} sensor stopped: it {fault} {_when(spans)} while the others moved"


def _when(spans: Spans) -> str:
    more = f" and {len(spans) - 1} more times" if len(spans) > 1 else ""
    return f"from {spans[0, 0]:.1f} to {spans[0, 1]:.1f} s{more}"


def check_feet(legs: tuple[str, ...], left: Foot, right: Foot) -> None:
    """In walking the feet take turns, and one is always down."""
    clocks = f"the clocks of {legs[0]} and {legs[1]} disagree"
    if np.sum(~left.contact & ~right.contact) > 0.06 * np.sum(~left.contact | ~right.contact):
        swings = left.swings
        if np.median((swings.contact - swings.toe_off)[1:] / np.diff(swings.contact)) > 0.55:
            raise NotAnalysable(RUNNING)
        raise NotAnalysable(f"{clocks}, for both feet seem in the air at once: {CLOCK_ADVICE}")
    rate_hz = left.track.rate_hz
    apart_m = moving_mean(horizontal(left.track.position_m - right.track.position_m), rate_hz, 1.2, passes=2)
    earlier = np.maximum(np.arange(len(apart_m)) - round(3 * rate_hz), 0)
    if np.abs(apart_m - apart_m[earlier]).max() > FURTHEST_APART_M:
        raise NotAnalysable(f"one foot walks off without the other: a sensor stopped, or {clocks}")


def check_pelvis(pelvis: Track, left: Foot, right: Foot, sway: Sway) -> None:
    """The pelvis rises and sways in time with the feet."""
    rate_hz = pelvis.rate_hz
    if np.abs(sway.felt[~left.contact]).mean() < 0.03:
        raise NotAnalysable("the pelvis sensor felt none of the steps: it stopped, or was not worn")
    speed_mps = sum(np.abs(horizontal(foot.track.velocity_mps)) for foot in (left, right))
    climb_mps = high_pass(pelvis.velocity_mps[:, 2], rate_hz, 0.8)
    lag_s, bounce = _likeness(climb_mps, derivative(np.asarray(speed_mps), rate_hz), rate_hz)
    either_way = (
        _likeness(sway.felt, sway.from_stepping + side * sway.from_width, rate_hz)[1] for side in (1, -1)
    )
    level = np.maximum(*map(np.abs, either_way))
    off_beat = bounce.max() > 0.55 and bounce[np.abs(lag_s).argmin()] < -0.1
    if off_beat or level.max() > max(0.4, 1.15 * level[np.abs(lag_s) < 0.15].max()):
        raise NotAnalysable(
            f"the clocks of the pelvis and the legs disagree, for it moves out of step: {CLOCK_ADVICE}"
        )


def _likeness(first: Signal, second: Signal, rate_hz: float) -> tuple[Signal, Signal]:
    """Lags, and the correlation at each."""
    every = max(1, round(rate_hz / LAG_RATE_HZ))
    first, second = first[::every], second[::every]
    lag_s = np.arange(1 - len(first), len(first)) * every / rate_hz
    near = np.abs(lag_s) <= LONGEST_LAG_S
    scale = max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1e-9)
    return lag_s[near], correlate(first, second, method="fft")[near] / scale


def check_sides(legs: tuple[str, ...], left: Foot, right: Foot, sway: Sway | None) -> None:
    """Two witnesses: the pelvis is pushed away from the foot that bears it, and each foot's swing has a hand."""
    by_feet = (_handedness(left, right) if legs[0].endswith("foot") else 0) or _turning(left, right)
    by_pelvis = _swaying(sway) if sway and _goes_lengthwise(left, right) else 0
    if min(len(left.swings), len(right.swings)) < 3 and by_pelvis != by_feet:
        return
    if by_pelvis + by_feet < 0:
        raise NotAnalysable(f"{legs[0]} and {legs[1]} are swapped: exchange the two sensors' names")
    if by_pelvis < 0:
        raise NotAnalysable(
            "the pelvis sways towards the wrong foot: its clock and the legs' disagree by a step, "
            "or left and right are swapped"
        )


def _goes_lengthwise(left: Foot, right: Foot) -> bool:
    """Sideways, stepping and width push the pelvis along one line, and cannot be told apart."""
    pace = horizontal(pace_mps(left, right)) * body_heading(left, right).conj()
    return bool(np.abs(pace.real).sum() > 2 * np.abs(pace.imag).sum())


def _swaying(sway: Sway) -> int:
    """1 if left is left, -1 if it is right, 0 if it cannot be told."""
    stepping, width = np.vdot(sway.felt, sway.from_stepping), np.vdot(sway.felt, sway.from_width)
    clear = abs(width) > 0.15 * np.linalg.norm(sway.felt) * np.linalg.norm(sway.from_width)
    agreement = np.cos(np.angle(stepping * width.conjugate()))
    return int(np.sign(agreement)) if clear and abs(agreement) > 0.5 else 0


def _handedness(left: Foot, right: Foot) -> int:
    """As `_swaying`. Going forwards, a foot swings in an outward arc and lands on its outer edge."""
    cues = []
    for foot in (left, right):
        swings, place = foot.swings, horizontal(foot.track.position_m)
        along = unit(place[swings.after] - place[swings.before]).conj()
        forwards = swings.whole & ((foot.track.heading[swings.before] * along).real > 0.8)
        if forwards.sum() < 2:
            return 0
        arc_m = ((place[swings.fastest] - place[swings.before]) * along).imag[forwards]
        cues.append([np.median(arc_m), -np.median(foot.track.rotation[swings.contact[forwards], 2, 1])])
    arc_m, edge_rad = np.subtract(*cues)
    return int(np.sign(edge_rad)) if abs(edge_rad) > 0.07 and arc_m * np.sign(edge_rad) > 0.01 else 0


def _turning(left: Foot, right: Foot) -> int:
    """As `_swaying`. The foot on the outside of a turn goes further."""
    rate_hz, facing = left.track.rate_hz, body_heading(left, right)
    turn_radps = np.angle(facing[1:] * facing[:-1].conj()) * rate_hz
    ahead_mps = moving_mean(
        horizontal(right.track.velocity_mps - left.track.velocity_mps), rate_hz, 1.2, passes=2
    )
    ahead_mps = (ahead_mps * facing.conj()).real[1:]
    turning = turn_radps @ turn_radps
    width_m = ahead_mps @ turn_radps / max(turning, 1e-9)
    return int(np.sign(width_m)) if turning / rate_hz > 2 and abs(width_m) > 0.08 else 0
