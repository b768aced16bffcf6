"""Array types, and the constant that every analysis shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]

Table = Mapping[str, NDArray[Any]]
"""Columns of one length by name, in the order of the CSV file. NaN is an unknown value."""

GRAVITY_MPS2 = 9.80665
