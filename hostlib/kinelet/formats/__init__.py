"""Ways in and out; each gives or takes a Recording."""

from collections.abc import Callable
from pathlib import Path

from kinelet.formats.folder import read_folder
from kinelet.formats.options import ReadOptions
from kinelet.recording import Recording

__all__ = ["ReadOptions", "load", "load_all", "loaders", "name_of"]


def name_of(path: str | Path) -> str:
    """An input's name without its extensions."""
    return Path(path).resolve().name


def loaders(path: str | Path, options: ReadOptions | None = None) -> dict[str, Callable[[], Recording]]:
    return {name_of(path): lambda: read_folder(Path(path))}


def load_all(path: str | Path, options: ReadOptions | None = None) -> list[Recording]:
    return [read() for read in loaders(path, options).values()]


def load(
    path: str | Path, placement: str | None = None, rate_hz: float | None = None, **more: str
) -> Recording:
    return load_all(path, ReadOptions(placement, rate_hz, **more))[0]
