"""The options that settle how an input is read, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from kinelet.errors import KineletError


def _option(kind: Any, flag: str, metavar: str, meaning: str) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=meaning)]


_OPTIONS = {
    "placement": _option(
        list[str],
        "--placement",
        "NAME",
        "Where the sensor was worn: neck, chest, pelvis, or left_ or right_ with thigh, shank or foot. "
        "For several sensors, repeat it as PART_OF_NAME=PLACEMENT.",
    ),
    "rate_hz": _option(float, "--rate", "HZ", "The sample rate of a file that has no times."),
    "acc_unit": _option(str, "--acc-unit", "UNIT", "Acceleration is in m/s2, g or mg."),
    "gyr_unit": _option(str, "--gyr-unit", "UNIT", "Angular rate is in rad/s, deg/s or mdeg/s."),
    "pressure_unit": _option(str, "--pressure-unit", "UNIT", "Pressure is in Pa, hPa or kPa."),
    "time_format": _option(
        str,
        "--time-format",
        "FORMAT",
        "Times are in s, ms, us or ns; dates are dmy or mdy; or rows: ignore them and count rows at --rate.",
    ),
    "mirror": _option(
        list[str], "--mirror", "AXIS", "Negate an axis (y), a sensor (acc), or one sensor's axis (gyr_y)."
    ),
    "zone": _option(str, "--zone", "ZONE", "The wearer's time zone, such as Europe/Berlin."),
}


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Shows a command's parameter `reading: ReadOptions` as one option for each of its fields."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from kinelet.formats.options import ReadOptions

        given = {name: arguments.pop(name) for name in _OPTIONS}
        for name in ("placement", "mirror"):
            given[name] = ",".join(given[name] or ()) or None
        try:
            reading = ReadOptions(**given)
        except KineletError as error:
            raise typer.BadParameter(str(error)) from error
        command(**arguments, reading=reading)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [it for it in inspect.signature(command).parameters.values() if it.name != "reading"]
    shared = [inspect.Parameter(name, keyword, default=None, annotation=it) for name, it in _OPTIONS.items()]
    run.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    run.__annotations__ = {it.name: it.annotation for it in own + shared}
    return run
