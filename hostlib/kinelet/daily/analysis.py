"""From a recording to its events and height."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from kinelet.common.arrays import Array
from kinelet.common.coverage import check_gravity
from kinelet.daily.levels import smooth_height
from kinelet.daily.posture_bouts import dated_back, posture_bouts, without_handling, without_putting_on
from kinelet.daily.reference_baro import subtract_reference_baro
from kinelet.daily.replay import Core
from kinelet.daily.result import Daily
from kinelet.daily.thesis import METHODS
from kinelet.daily.tuning import Tuning
from kinelet.errors import KineletError, NotAnalysable
from kinelet.recording import Event, Recording
from kinelet.streams import Imu, Stream

DEFAULT_METHOD = "kinelet"
SLOWEST_IMU_HZ = 15.0
NO_BAROMETER = (
    "there is no barometer on the trunk, so stairs and lifts are less sure, and height leaves them out"
)
NO_GYROSCOPE = (
    "the trunk's IMU has no gyroscope, so transitions are a little less sure, "
    "their heights and speeds are rougher, and turns go unseen"
)
DIRECTION = {"sit_to_stand": 1, "step_up": 1, "stand_to_sit": -1, "step_down": -1, "fall": -1}


def analyze_daily(
    recording: Recording, method: str | None = None, as_pendant: bool = False, tuning: Any = None
) -> Daily:
    """`as_pendant` gives only what the causal core gives on the body.

    `tuning` is a `Tuning` for our own method, and a changed copy of its `tuning` for one of the thesis'.
    """
    if method not in (None, DEFAULT_METHOD):
        if method not in METHODS:
            raise KineletError(
                f"there is no method {method!r}; choose from {DEFAULT_METHOD}, {', '.join(METHODS)}"
            )
        if as_pendant:
            raise KineletError(f"{method} does not run on the pendant; leave out the method or --as-pendant")
        return METHODS[method](subtract_reference_baro(recording), tuning)
    return detect(
        recording if as_pendant else subtract_reference_baro(recording), as_pendant, tuning or Tuning()
    )


def detect(recording: Recording, as_pendant: bool, tuning: Tuning, classifier: Any = None) -> Daily:
    """Our own method. `classifier` is a `kl_mlp` to use in place of the one that ships."""
    if (placement := recording.trunk) is None:
        raise NotAnalysable("events and height need an IMU on the neck, chest or pelvis")
    imu, baro = recording.imus[placement], recording.baros.get(placement)
    _check(imu, placement)
    core = Core(imu, baro, placement, recording.subject)
    core.state.tuning = asdict(tuning)
    core.state.model = classifier or core.state.model
    events, speeds_mps, trace, walks, steps_s = core.replay()
    if len(trace.time_s) < 2:
        raise NotAnalysable(f"the {placement} IMU has too few usable samples for events and height")

    bouts, height_m = posture_bouts(trace), trace.height_m
    if not as_pendant:
        events, bouts = without_putting_on(without_handling(events, bouts), bouts)
        smooth_height(trace, events)
    final = [plausible(it if as_pendant else _remeasured(it, trace.time_s, height_m)) for it in events]
    speeds_mps = {new: speeds_mps[old] for new, old in zip(final, events, strict=True) if old in speeds_mps}
    warnings: tuple[str, ...] = () if np.isfinite(trace.baro_altitude_m).any() else (NO_BAROMETER,)
    warnings += () if core.saw_gyroscope else (NO_GYROSCOPE,)
    return Daily(
        DEFAULT_METHOD,
        tuple(final),
        trace.time_s,
        height_m,
        tuple(dated_back(events, bouts)),
        speeds_mps,
        warnings,
        walks,
        steps_s,
    )


def _check(imu: Stream[Imu], placement: str) -> None:
    if imu.rate_hz < SLOWEST_IMU_HZ:
        raise NotAnalysable(
            f"the {placement} IMU runs at {imu.rate_hz:.3g} Hz; events need {SLOWEST_IMU_HZ:g} Hz"
        )
    check_gravity(placement, imu)


def _remeasured(event: Event, time_s: Array, height_m: Array) -> Event:
    """So that the events agree with the curve. Travel keeps its own, which takes in the ends of its ramp."""
    if event.kind.startswith(("walk", "run", "stairs", "lift")):
        return event
    first, last = np.searchsorted(time_s, [event.start_s - 0.05, event.end_s - 0.05]).clip(
        max=len(time_s) - 1
    )
    return replace(event, height_change_m=float(height_m[last] - height_m[first]))


def plausible(event: Event) -> Event:
    """A fall that rises, or a rise that sinks, was not measured."""
    contradicts = event.kind in DIRECTION and DIRECTION[event.kind] * event.height_change_m <= 0
    return replace(event, height_change_m=np.nan) if contradicts else event
