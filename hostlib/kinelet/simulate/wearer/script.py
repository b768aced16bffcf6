"""What a wearer does, one movement after another. Sizes and times resemble those of real trunk sensors."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import copysign, nan, pi, radians

import numpy as np

from kinelet.recording import Event, Subject
from kinelet.simulate.wearer.timeline import MINIMUM_JERK, Ramp, Shape, Wave
from kinelet.simulate.wearer.trunk import Pose

HIP_SHARE = 0.53
"""The hips' height in standing, as a share of body height."""
CHAIR_M, BED_M, FLOOR_M = 0.52, 0.6, 0.12
"""The hips' height on each."""
RISER_M, STOREY_M = 0.17, 2.72
RECLINE_RAD, SLOUCH_RAD, SUPINE_RAD = radians(-8), radians(12), radians(-82)
_LANDING, _IMPACT, _PUSH = (3.4, 2.6), (5.0, 2.15), (2.8, 3.3)
# Each wave of walking at 1.1 m/s: channel, amplitude, cycles a step, phase.
_GAIT = (
    (Pose.UP, 0.015, 1, -pi / 2),
    (Pose.UP, 0.0012, 2, -2.4),
    (Pose.UP, 0.0003, 3, -3.0),
    (Pose.UP, 0.002, 0.5, 0.0),
    (Pose.FORWARD, 0.008, 1, 0.0),
    (Pose.FORWARD, 0.0008, 2, 0.6),
    (Pose.LEFT, 0.02, 0.5, 0.0),
    (Pose.LEFT, 0.0012, 1.5, 0.5),
    (Pose.PITCH, 0.018, 1, 1.0),
    (Pose.PITCH, 0.004, 3, 0.3),
    (Pose.ROLL, 0.025, 0.5, pi),
    (Pose.ROLL, 0.006, 1.5, 0.8),
    (Pose.TWIST, 0.06, 0.5, pi / 2),
)


class Script:
    """Each method adds a movement at the end. `slowness` is 1 for a fit adult, 2 or 3 for a frail one."""

    def __init__(
        self, posture: str = "sitting", seed: int = 0, slowness: float = 1, height_m: float = 1.7
    ) -> None:
        self.subject = Subject(height_m=height_m, mass_kg=round(24 * height_m**2, 1))
        self.height_m, self.slowness = height_m, slowness
        self.rng = np.random.default_rng(seed)
        self.now_s = 0.0
        self.terms: list[Ramp | Wave] = []
        self.rows: list[Event] = []
        self._floor_m, self._hips_m, self._lasts_s = 0.0, HIP_SHARE * height_m, 0.0
        poses = {
            "standing": {Pose.UP: self._hips_m},
            "sitting": {Pose.UP: CHAIR_M, Pose.PITCH: RECLINE_RAD, Pose.SLOUCH: SLOUCH_RAD},
            "lying": {Pose.UP: BED_M, Pose.PITCH: SUPINE_RAD},
            "not_worn": {Pose.UP: 0.75, Pose.PITCH: -pi / 2, Pose.WORN: 0.0},
        }
        self.start = [({Pose.WORN: 1.0} | poses[posture]).get(channel, 0.0) for channel in Pose]
        self._pose = list(self.start)

    def rest(self, seconds: float) -> None:
        with self._movement("rest", seconds):
            pass

    def stand_up(self, seconds: float = 1.7) -> None:
        with self._movement("sit_to_stand", self._paced(seconds)):
            self._rise(0, 1)

    def sit_down(self, seconds: float = 2.0) -> None:
        with self._movement("stand_to_sit", self._paced(seconds)):
            self._lower(0, 1, CHAIR_M)

    def fail_to_rise(self) -> None:
        with self._movement("failed_rise", self._paced(2)):
            self._there_and_back(Pose.PITCH, self._about(radians(40)), 0, 0.45, 1)
            self._there_and_back(Pose.UP, self._about(0.13), 0.25, 0.55, 0.8)

    def lie_down(self) -> None:
        """From standing, by way of the bed's edge."""
        with self._movement("lie_down", self._paced(4.2)):
            self._lower(0, 0.45, BED_M)
            self._to(Pose.PITCH, SUPINE_RAD, 0.42, 1)
            self._to(Pose.SLOUCH, 0, 0.45, 1)
            self._by(Pose.HEADING, radians(80), 0.4, 0.9)
            self._there_and_back(Pose.ROLL, radians(25), 0.4, 0.7, 1)
            self._jolt(0.85, 0.6)

    def get_up(self) -> None:
        with self._movement("get_up", self._paced(4.2)):
            self._to(Pose.PITCH, 0, 0, 0.58)
            self._to(Pose.TWIST, 0, 0, 0.5)
            self._by(Pose.HEADING, radians(-80), 0.1, 0.6)
            self._there_and_back(Pose.ROLL, radians(25), 0, 0.3, 0.6)
            self._rise(0.55, 1)

    def turn_in_bed(self) -> None:
        with self._movement("turn_in_bed", self._paced(3)):
            sides = [side for side in (-70, 0, 70) if abs(radians(side) - self._pose[Pose.TWIST]) > 0.1]
            self._to(Pose.TWIST, radians(self.rng.choice(sides)), 0, 1)
            self._there_and_back(Pose.UP, 0.03, 0, 0.5, 1)

    def squat(self) -> None:
        with self._movement("squat", self._paced(3)):
            for channel, change in (
                (Pose.UP, -0.22 * self.height_m),
                (Pose.PITCH, 0.5),
                (Pose.FORWARD, -0.15),
            ):
                self._there_and_back(channel, self._about(change), 0, 0.5, 1)

    def bend(self) -> None:
        with self._movement("bend", self._paced(3.5)):
            for channel, change in ((Pose.UP, -0.04), (Pose.PITCH, 1.2), (Pose.FORWARD, -0.12)):
                self._there_and_back(channel, self._about(change), 0, 0.5, 1)

    def fidget(self) -> None:
        """A shift of weight or a reach, in any upright posture."""
        with self._movement("fidget", self._paced(3)):
            for channel in (Pose.PITCH, Pose.ROLL, Pose.TWIST):
                self._there_and_back(channel, self.rng.normal(0, 0.1), 0, self.rng.uniform(0.35, 0.65), 1)

    def step(self, direction: int) -> None:
        """Onto a single step (1) or off it (-1)."""
        with self._movement("step_up" if direction > 0 else "step_down", self._paced(1.4)):
            self._climb(direction * RISER_M, 0.1, 0.95, _PUSH if direction > 0 else _LANDING)
            self._by(Pose.FORWARD, 0.35, 0, 1)
            self._there_and_back(Pose.LEFT, 0.04, 0, 0.4, 1)
            self._there_and_back(Pose.PITCH, 0.14, 0, 0.45, 1)
            self._jolt(0.25 if direction > 0 else 0.7, 0.7)

    def walk(self, metres: float, turn_deg: float = 0) -> None:
        """With a turn half-way, if asked."""
        speed_mps = self._about(1.1) / self.slowness
        step_s, turn_s = self._about(0.55) * self.slowness**0.3, self._paced(abs(turn_deg) / 100)
        steps = max(2, round((metres / speed_mps + turn_s / 2) / step_s))
        with self._movement("walk", (steps + 1) * step_s):
            self._stride(step_s, speed_mps, vigour=speed_mps / 1.1)
            if turn_deg:
                reach = min(turn_s / 2 / self._lasts_s, 0.3)
                self._by(Pose.HEADING, radians(turn_deg), 0.5 - reach, 0.5 + reach)
                self._there_and_back(
                    Pose.SPEED, -speed_mps * abs(turn_deg) / 270, 0.5 - reach, 0.5, 0.5 + reach
                )

    def turn(self, degrees: float) -> None:
        """On the spot, in small steps."""
        with self._movement("turn", self._paced(0.7 + abs(degrees) / 180)):
            self._by(Pose.HEADING, radians(degrees), 0, 1)
            self._stride(min(0.55, self._lasts_s / 2), 0, vigour=0.3)

    def stairs(self, risers: int) -> None:
        """Up, or down if negative."""
        step_s, count = self._paced(0.65 if risers > 0 else 0.58), abs(risers)
        with self._movement("stairs_up" if risers > 0 else "stairs_down", (count + 1) * step_s):
            self._stride(step_s, 0.28 / step_s, vigour=1.1 * self.slowness)
            for riser in range(count):
                self._climb(copysign(RISER_M, risers), riser / (count + 1), (riser + 2) / (count + 1))

    def lift(self, storeys: int) -> None:
        """Up, or down if negative, at about a metre a second."""
        count = 4 * abs(storeys)
        with self._movement("lift_up" if storeys > 0 else "lift_down", (count + 3) * STOREY_M / 4):
            for part in range(count):  # overlapping ramps add up to a steady speed
                self._climb(storeys * STOREY_M / count, part / (count + 3), (part + 4) / (count + 3))

    def fall(self) -> None:
        """Backwards, from standing; `get_up` follows."""
        with self._movement("fall", self._about(1.8)):
            self._to(Pose.UP, self._floor_m + FLOOR_M, 0, 0.42, _IMPACT)
            self._to(Pose.PITCH, SUPINE_RAD, 0.05, 0.55, _IMPACT)
            self._by(Pose.FORWARD, -0.5, 0, 0.5, _IMPACT)
            self._by(Pose.TWIST, self.rng.normal(0, 0.5), 0.1, 0.9)
            self._jolt(0.45, 12)

    def take_off(self) -> None:
        """A standing wearer lays the unit on a table."""
        with self._movement("take_off", self._paced(4)):
            for channel, value in ((Pose.PITCH, -pi / 2), (Pose.WORN, 0)):
                self._to(channel, value, 0, 1)

    def put_on(self) -> None:
        with self._movement("put_on", self._paced(4)):
            for channel, value in ((Pose.PITCH, 0), (Pose.UP, self._floor_m + self._hips_m), (Pose.WORN, 1)):
                self._to(channel, value, 0, 1)

    def cut(self, end_s: float) -> None:
        """Ends the script there, even within a movement."""
        self.rows = [replace(row, end_s=min(row.end_s, end_s)) for row in self.rows if row.start_s < end_s]
        self.terms = [term for term in self.terms if term.start_s < end_s]
        self.now_s = end_s

    @contextmanager
    def _movement(self, kind: str, seconds: float) -> Iterator[None]:
        """Inside it, times are shares of the movement."""
        self._lasts_s = seconds
        yield
        if kind != "rest":  # nobody moves in one plane, or quite smoothly
            for channel in (Pose.PITCH, Pose.ROLL, Pose.TWIST):
                rate_hz = self.rng.uniform(0.7, 2.2)
                self._wave(channel, 0.008 / rate_hz, rate_hz, self.rng.uniform(0, 2 * pi), fade_s=0.4)
        self.rows.append(Event(kind, self.now_s, self.now_s + seconds, nan))
        self.now_s += seconds

    def _rise(self, start: float, end: float) -> None:
        at = np.interp([0, 0.15, 0.3, 0.42, 0.52, 0.95, 1], [0, 1], [start, end])
        self._to(Pose.PITCH, self._about(radians(32)), at[0], at[4])
        self._to(Pose.SLOUCH, 0, at[0], at[4])
        self._by(Pose.FORWARD, 0.28, at[1], at[5])
        self._to(Pose.UP, self._floor_m + self._hips_m, at[2], at[6], _PUSH)
        self._to(Pose.PITCH, 0, at[3], at[6])

    def _lower(self, start: float, end: float, seat_m: float) -> None:
        at = np.interp([0, 0.06, 0.5, 0.58, 0.66, 0.72, 1], [0, 1], [start, end])
        self._to(Pose.PITCH, self._about(radians(32)), at[0], at[3])
        self._to(Pose.UP, self._floor_m + seat_m, at[1], at[5], _LANDING)
        self._by(Pose.FORWARD, -0.28, at[1], at[5])
        self._to(Pose.PITCH, RECLINE_RAD, at[2], at[6])
        self._to(Pose.SLOUCH, SLOUCH_RAD, at[2], at[6])
        self._jolt(at[4], 1.2)

    def _stride(self, step_s: float, speed_mps: float, vigour: float) -> None:
        edge = step_s / self._lasts_s
        for channel, change in ((Pose.SPEED, speed_mps), (Pose.PITCH, 0.05 * vigour)):
            self._by(channel, change, 0, min(1.5 * edge, 0.5))
            self._by(channel, -change, max(1 - 1.5 * edge, 0.5), 1)
        for channel, amplitude, cycles, phase_rad in _GAIT:
            self._wave(channel, self._about(amplitude * vigour), cycles / step_s, phase_rad, step_s)

    def _jolt(self, at: float, size_mps2: float) -> None:
        """The body rings for a moment after it meets something."""
        start_s, rate_hz = self.now_s + at * self._lasts_s - 0.1, self._about(6)
        size_m = size_mps2 / (2 * pi * rate_hz) ** 2
        for channel, amplitude in ((Pose.UP, size_m), (Pose.FORWARD, size_m / 2), (Pose.PITCH, 3 * size_m)):
            self.terms.append(Wave(channel, start_s, start_s + 0.4, amplitude, rate_hz, 0, 0.2))

    def _wave(self, channel: Pose, amplitude: float, rate_hz: float, phase_rad: float, fade_s: float) -> None:
        end_s, fade_s = self.now_s + self._lasts_s, min(fade_s, self._lasts_s / 2)
        self.terms.append(Wave(channel, self.now_s, end_s, amplitude, rate_hz, phase_rad, fade_s))

    def _climb(self, rise_m: float, start: float, end: float, shape: Shape = MINIMUM_JERK) -> None:
        self._floor_m += rise_m
        self._by(Pose.UP, rise_m, start, end, shape)

    def _there_and_back(self, channel: Pose, change: float, start: float, middle: float, end: float) -> None:
        self._by(channel, change, start, middle)
        self._by(channel, -change, middle, end)

    def _to(self, channel: Pose, value: float, start: float, end: float, shape: Shape = MINIMUM_JERK) -> None:
        self._by(channel, value - self._pose[channel], start, end, shape)

    def _by(
        self, channel: Pose, change: float, start: float, end: float, shape: Shape = MINIMUM_JERK
    ) -> None:
        start_s, end_s = (self.now_s + share * self._lasts_s for share in (start, end))
        self.terms.append(Ramp(channel, start_s, end_s, change, shape))
        self._pose[channel] += change

    def _paced(self, seconds: float) -> float:
        return self._about(seconds * self.slowness)

    def _about(self, value: float) -> float:
        return value * self.rng.uniform(0.88, 1.12)
