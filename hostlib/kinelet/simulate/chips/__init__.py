"""The chips at register level, for the real drivers to run against.

They are written from the datasheets and share nothing with the drivers' tables, so that they catch the
drivers' mistakes. A model adds white noise, filtering, steps, clipping and its clock's error to a source.
"""

from collections.abc import Callable, Mapping
from typing import Any

from kinelet.simulate.chips.bmp390 import Bmp388Model, Bmp390Model
from kinelet.simulate.chips.icm42688 import Icm42688Model
from kinelet.simulate.chips.lsm6dso import Lsm6dsoModel
from kinelet.simulate.chips.model import ChipModel, Source
from kinelet_device.profile import usual_chip

__all__ = ["MODELS", "ChipModel", "Source", "chip_for"]

MODELS: dict[str, type[ChipModel]] = {
    "bmp390": Bmp390Model,
    "bmp388": Bmp388Model,
    "lsm6dso": Lsm6dsoModel,
    "icm42688": Icm42688Model,
}


def chip_for(
    sensor: Mapping[str, Any],
    source: Source,
    now_s: Callable[[], float],
    seed: int = 0,
    clock_error: float = 0.0,
) -> ChipModel:
    """The model of a profile's sensor, which is also its bus. A `clock_error` of 0.01 runs it 1 % fast."""
    return MODELS[usual_chip(sensor)](sensor["bus"] == "spi", source, now_s, seed, clock_error)
