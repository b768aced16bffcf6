"""How a person moves at home, from a pendant and up to seven IMUs.

The names in `__all__` are the public API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kinelet.analysis import analyze
    from kinelet.errors import KineletError
    from kinelet.formats import ReadOptions, load, load_all
    from kinelet.inertial.orientation import orientation
    from kinelet.recording import Event, Recording, Subject
    from kinelet.results import Results
    from kinelet.streams import Baro, Imu, Stream

__version__ = "0.3.0"
__all__ = [
    "Baro",
    "Event",
    "Imu",
    "KineletError",
    "ReadOptions",
    "Recording",
    "Results",
    "Stream",
    "Subject",
    "analyze",
    "load",
    "load_all",
    "orientation",
]

_NAMES_BY_MODULE = {
    "analysis": ["analyze"],
    "inertial.orientation": ["orientation"],
    "errors": ["KineletError"],
    "formats": ["ReadOptions", "load", "load_all"],
    "recording": ["Event", "Recording", "Subject"],
    "results": ["Results"],
    "streams": ["Baro", "Imu", "Stream"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"kinelet.{module}"), name)
    raise AttributeError(f"module 'kinelet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
