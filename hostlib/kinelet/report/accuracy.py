"""How far to trust each figure: whether it is measured or assumed, and its error on real people.

The errors are those of `kinelet validate` on the sets that docs/report.md names, rounded up. The chest's
speed is that with its laboratory left out of the fit, since its set has only two people.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from kinelet.report.figures import FIGURES, JOINTS

MEASURED, ESTIMATED, PARTLY_ASSUMED = "measured", "estimated", "partly assumed"
MEANING = (
    "“Measured” comes straight from a sensor's motion, “estimated” goes through a model of the body, and "
    "“partly assumed” leans on how most people walk. A typical error is the average miss against a "
    "laboratory's instruments, on a few volunteers."
)
FROM_MOVES = f"{ESTIMATED}; not checked at home"
NECK_UNCHECKED = (
    "Steps and walking speed have been checked from the lower back and the chest, but never from the neck. "
    "For a pendant worn there, follow how they change more than their size."
)


@dataclass(frozen=True)
class Trust:
    basis: str
    error: float | None = None
    """The mean absolute error, or an angle's RMSE, in the figure's SI unit. None where it was not checked."""


_TIMES = ("step_time_s", "stance_time_s", "swing_time_s", "double_support_s")
_FEET = {
    "speed_mps": Trust(MEASURED, 0.02),
    "cadence_per_min": Trust(MEASURED, 1),
    "stride_length_m": Trust(MEASURED, 0.02),
    "step_length_m": Trust(ESTIMATED, 0.02),
    "step_width_m": Trust(ESTIMATED, 0.03),
    **dict.fromkeys(_TIMES, Trust(MEASURED, 0.04)),
    "margin_forward_m": Trust(ESTIMATED, 0.05),
    "margin_sideways_m": Trust(ESTIMATED, 0.02),
    "step_width_sd_m": Trust(ESTIMATED),
}


def _pace(speed_mps: float | None, cadence_per_min: float | None, stride_m: float | None) -> dict[str, Trust]:
    return {
        **dict.fromkeys(("speed_mps", "walking_speed_mps"), Trust(ESTIMATED, speed_mps)),
        "cadence_per_min": Trust(MEASURED, cadence_per_min),
        "stride_length_m": Trust(ESTIMATED, stride_m),
    }


BY_SENSORS: Mapping[str, Mapping[str, Trust]] = {
    "feet": _FEET,
    "shanks": _FEET
    | {
        "speed_mps": Trust(MEASURED, 0.03),
        "stride_length_m": Trust(MEASURED, 0.04),
        "step_length_m": Trust(ESTIMATED, 0.03),
        **dict.fromkeys(("margin_forward_m", "margin_sideways_m"), Trust(ESTIMATED)),
    },
    "pelvis": _pace(0.10, 6, 0.09),
    "chest": _pace(0.10, 3, 0.08),
    "neck": _pace(None, None, None),
    "segments": {name: Trust(MEASURED, error) for name, error in zip(JOINTS, (3, 4, 4), strict=True)},
    "fit": {
        "hip_flexion": Trust(ESTIMATED, 4),
        "knee_flexion": Trust(PARTLY_ASSUMED, 5),
        "ankle_dorsiflexion": Trust(PARTLY_ASSUMED, 4),
    },
}
TEST_ERRORS = {("sts", "duration_s"): 0.6}


def sensors_of(placements: Collection[str]) -> str:
    """The key of `BY_SENSORS` for steps and pace. Unknown sensors get no error, as the neck does."""
    needs = {"feet": "left_foot", "shanks": "left_shank", "pelvis": "pelvis", "chest": "chest"}
    return next((sensors for sensors, placement in needs.items() if placement in placements), "neck")


def joint_sensors(method: str) -> str:
    return "segments" if method == "segments" else "fit"


def trust(name: str, sensors: str) -> Trust:
    return BY_SENSORS[sensors].get(name, Trust(MEASURED))


def how_well(name: str, sensors: str) -> str:
    """Such as "measured; typical error 2 cm"."""
    it = trust(name, sensors)
    return (
        f"{it.basis}; {f'typical error {FIGURES[name].show(it.error)}' if it.error else 'error not checked'}"
    )
