"""What may be varied in our own method."""

from dataclasses import dataclass

from kinelet_device._native import lib

_PENDANT = lib.kl_default_tuning()


@dataclass(frozen=True)
class Tuning:
    """The defaults are the pendant's."""

    least_belief: float = round(_PENDANT.least_belief, 6)
    """The chances of a transition, summed over up to four moments half a second apart. Less finds more."""
    least_step_mps2: float = round(_PENDANT.least_step_mps2, 6)
    """The bounce of a step, from trough to peak."""
    least_stairs_m: float = round(_PENDANT.least_stairs_m, 6)
    """A smaller climb on foot is put down to the air."""
