"""Failures that a user can act on. Each message is one line: what failed, why, and what settles it."""


class KineletError(Exception):
    """An input or a device failed."""


class NotAnalysable(KineletError):
    """One analysis cannot give trustworthy numbers for this recording; the others go on."""
