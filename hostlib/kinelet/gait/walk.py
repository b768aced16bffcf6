"""A stretch of walking, reconstructed."""

from collections.abc import Mapping
from dataclasses import dataclass

from kinelet.arrays import Array, Table
from kinelet.gait.signals import Mask


@dataclass(frozen=True)
class Walk:
    """A bout with the standing around it, or a few minutes of a long one. A bout has one world frame."""

    bout: int
    time_s: Array
    rate_hz: float
    rotation: Mapping[str, Array]
    """(n, 3, 3) by placement, from body axes to the world's."""
    position_m: Mapping[str, Array]
    """(n, 3) of `left_foot` and `right_foot` (the sole's middle) and, with a pelvis, `com` (its middle)."""
    contact: Mapping[str, Mask]
    flat: Mapping[str, Mask]
    travel_rad: Array
    """The heading of the step frame."""
    steps: Table
    forces: Table | None
    margins: Table | None
