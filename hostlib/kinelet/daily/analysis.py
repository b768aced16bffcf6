"""From a recording to its events and height."""

from kinelet.daily.replay import replay
from kinelet.daily.result import Daily
from kinelet.daily.tuning import Tuning
from kinelet.errors import NotAnalysable
from kinelet.recording import Event, Recording
from kinelet_device.events import KINDS

DEFAULT_METHOD = "kinelet"


def analyze_daily(
    recording: Recording, method: str | None = None, as_pendant: bool = False, tuning: Tuning | None = None
) -> Daily:
    placement = recording.trunk
    if placement is None:
        raise NotAnalysable("events and height need an IMU on the neck, chest or pelvis")
    run = replay(recording.imus[placement], recording.baros.get(placement), placement)
    events = tuple(
        Event(KINDS[event["kind"]], float(start_s), float(end_s), float(event["rise_m"]))
        for event, start_s, end_s in zip(run.events, run.start_s, run.end_s, strict=True)
    )
    return Daily(DEFAULT_METHOD, events, run.time_s, run.trace["height_m"])
