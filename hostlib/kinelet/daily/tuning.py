"""What may be varied in our own method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    least_rise_m: float = 0.15
    """A smaller change of height is no chair transition."""
