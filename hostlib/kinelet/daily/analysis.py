"""From a recording to its events and height."""

from kinelet.daily.replay import Core
from kinelet.daily.result import Daily
from kinelet.daily.spells import posture_spells
from kinelet.daily.tuning import Tuning
from kinelet.errors import NotAnalysable
from kinelet.recording import Recording

DEFAULT_METHOD = "kinelet"


def analyze_daily(
    recording: Recording, method: str | None = None, as_pendant: bool = False, tuning: Tuning | None = None
) -> Daily:
    placement = recording.trunk
    if placement is None:
        raise NotAnalysable("events and height need an IMU on the neck, chest or pelvis")
    run = Core(recording.imus[placement], recording.baros.get(placement), placement).replay()
    return Daily(
        DEFAULT_METHOD,
        tuple(run.events),
        run.trace.time_s,
        run.trace.height_m,
        tuple(posture_spells(run.trace, run.events)),
        run.peak_speed_mps,
    )
