"""Failures that a user can act on. Each message is one line: what failed, why, and what settles it."""

from pathlib import Path
from traceback import extract_tb


class KineletError(Exception):
    """An input or a device failed."""


class NotAnalysable(KineletError):
    """One analysis cannot give trustworthy numbers for this recording; the others go on."""


def explain(error: Exception) -> str:
    """Any failure as one line."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, KineletError | OSError):
        return str(error)
    place = "".join(
        f" at {Path(it.filename).name}:{it.lineno}" for it in extract_tb(error.__traceback__)[-1:]
    )
    return f"a fault in Kinelet itself ({error!r}{place}); please report it"


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
