"""Numbers and times as a reader would say them."""

import math
from datetime import timedelta
from zoneinfo import ZoneInfo

from kinelet.recording import Recording

UNKNOWN = "–"

LABELS = {
    "sit_to_stand": "Stood up",
    "stand_to_sit": "Sat down",
    "lie_down": "Lay down",
    "get_up": "Got up",
    "squat": "Squat",
    "step_up": "Step up",
    "step_down": "Step down",
    "stairs_up": "Stairs up",
    "stairs_down": "Stairs down",
    "lift_up": "Lift up",
    "lift_down": "Lift down",
    "fall": "Possible fall",
    "walk": "Walk",
}


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def number(value: float | None, decimals: int = 0, unit: str = "", signed: bool = False) -> str:
    if value is None or not known(value):
        return UNKNOWN
    text = f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def duration(seconds: float | None) -> str:
    if seconds is None or not known(seconds):
        return UNKNOWN
    if seconds < 59.5:
        return f"{seconds:.1f} s" if 0 < seconds < 9.95 else f"{seconds:.0f} s"
    if seconds < 599.5:
        return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min".removeprefix("0 h ").removesuffix(" 0 min")


def moment(time_s: float, recording: Recording) -> str:
    """The wearer's local time, or the recording's own clock where the date is unknown."""
    if recording.start is None:
        return f"{time_s:,.1f} s"
    local = (recording.start + timedelta(seconds=time_s)).astimezone(ZoneInfo(recording.zone or "UTC"))
    return f"{local:%a} {local.day} {local:%b %Y, %H:%M:%S %Z}"


def counted(count: int, one: str) -> str:
    return f"{count:,} {one}{'s' * (count != 1)}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def spaced(name: str) -> str:
    return name.replace("_", " ")
