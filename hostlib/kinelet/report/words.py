"""Numbers and times as a reader would say them."""

import math
from datetime import timedelta
from zoneinfo import ZoneInfo

from kinelet.recording import Recording

UNKNOWN = "–"

# For each kind of event: its label, and its name when counted once and several times.
KINDS = {
    "sit_to_stand": ("Stood up", "rise from a seat", "rises from a seat"),
    "stand_to_sit": ("Sat down", "time sitting down", "times sitting down"),
    "lie_down": ("Lay down", "time lying down", "times lying down"),
    "get_up": ("Got up", "time getting up from lying", "times getting up from lying"),
    "squat": ("Squat", "squat", "squats"),
    "step_up": ("Step up", "step up", "steps up"),
    "step_down": ("Step down", "step down", "steps down"),
    "stairs_up": ("Stairs up", "climb of stairs", "climbs of stairs"),
    "stairs_down": ("Stairs down", "descent of stairs", "descents of stairs"),
    "lift_up": ("Lift up", "lift ride up", "lift rides up"),
    "lift_down": ("Lift down", "lift ride down", "lift rides down"),
    "fall": ("Possible fall", "possible fall", "possible falls"),
    "walk": ("Walk", "walk", "walks"),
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


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def spaced(name: str) -> str:
    return name.replace("_", " ")
