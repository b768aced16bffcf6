"""How a person moves at home, from a pendant and up to seven IMUs.

The names in `__all__` are the public API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kinelet.analysis import analyze
    from kinelet.attitude import orientation
    from kinelet.errors import KineletError
    from kinelet.formats import load
    from kinelet.recording import Recording
    from kinelet.results import Results

__version__ = "0.1.0"
__all__ = ["KineletError", "Recording", "Results", "analyze", "load", "orientation"]

_HOMES = {
    "KineletError": "errors",
    "Recording": "recording",
    "Results": "results",
    "analyze": "analysis",
    "load": "formats",
    "orientation": "attitude",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kinelet' has no attribute {name!r}")
    return getattr(import_module(f"kinelet.{_HOMES[name]}"), name)
