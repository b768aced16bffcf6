"""Failures that a user can act on. Each message is one line: what failed, why, and what settles it."""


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
    return f"a fault in Kinelet itself ({error!r}); please report it"
