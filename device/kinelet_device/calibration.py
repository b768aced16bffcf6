"""An IMU's calibration, as a profile, a unit and a log hold it: true = matrix x (measured - offset)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MATRICES = ("acc_matrix", "gyr_matrix")
LARGEST_OFFSETS = {"acc_offset_mps2": 3.0, "gyr_offset_radps": 0.5}
LARGEST_CORRECTION = 0.25  # of any element of a matrix, from the identity


def checked(calibration: "Any") -> "dict[str, Any]":
    """The calibration, if it is whole and could belong to a working chip. Otherwise ValueError."""
    keys = sorted(MATRICES + tuple(LARGEST_OFFSETS))
    if not isinstance(calibration, dict) or sorted(calibration) != keys:
        raise ValueError("a calibration holds just " + ", ".join(keys))
    for key in MATRICES:
        rows = calibration[key]
        if not _is_triple(rows) or not all(_is_near(rows[i], i, LARGEST_CORRECTION) for i in range(3)):
            raise ValueError("{} must be 3 x 3, within {} of the identity".format(key, LARGEST_CORRECTION))
    for key, largest in LARGEST_OFFSETS.items():
        if not _is_near(calibration[key], None, largest):
            raise ValueError("{} must be three numbers within {} of zero".format(key, largest))
    return calibration


def _is_triple(values: "Any") -> bool:
    return isinstance(values, list) and len(values) == 3


def _is_near(values: "Any", one_at: "int | None", tolerance: float) -> bool:
    return _is_triple(values) and all(
        isinstance(value, (int, float)) and abs(value - (i == one_at)) <= tolerance
        for i, value in enumerate(values)
    )
