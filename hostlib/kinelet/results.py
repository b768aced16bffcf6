"""What the analyses of one recording found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any, Protocol, cast

from kinelet import __version__
from kinelet.common.arrays import Table
from kinelet.common.body import measures
from kinelet.common.quality import SensorQuality, measure_quality
from kinelet.daily import Daily
from kinelet.recording import Event, Recording, legs_worn

USE_BODY = {"gait", "joints", "test"}


class Part(Protocol):
    """The result of one analysis."""

    @property
    def warnings(self) -> tuple[str, ...]: ...

    def tables(self) -> dict[str, Table]: ...

    def summary(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Results:
    recording: Recording
    parts: Mapping[str, Part] = field(repr=False)
    """Each analysis that ran, by name. What these objects hold is not part of the public API."""
    refused: Mapping[str, str]
    """Why an analysis that the sensors allow gave no numbers, by its name."""
    measured: tuple[SensorQuality, ...] | None = field(default=None, repr=False, kw_only=True)
    """The sensors' quality, if the analyses measured it on their way."""

    @property
    def daily(self) -> Daily | None:
        return cast(Daily | None, self.parts.get("daily"))

    @property
    def events(self) -> tuple[Event, ...]:
        return self.daily.events if self.daily else ()

    @cached_property
    def tables(self) -> dict[str, Table]:
        """The CSV files by name (`events`, `height`, ...), each a mapping of columns."""
        return {name: table for part in self.parts.values() for name, table in part.tables().items()}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        lines = [*self.recording.warnings, *filter(None, (sensor.warning for sensor in self.quality))]
        lines += [line for part in self.parts.values() for line in part.warnings]
        # That the wearer of a pendant alone did not walk is no fault.
        expected = () if legs_worn(self.recording) else ("gait",)
        lines += [reason for name, reason in self.refused.items() if name not in expected]
        return tuple(dict.fromkeys(lines))

    @cached_property
    def quality(self) -> tuple[SensorQuality, ...]:
        return measure_quality(self.recording) if self.measured is None else self.measured

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds; unknown numbers are NaN here and null there."""
        recording = self.recording
        parts = {name: figures for name, part in self.parts.items() if (figures := part.summary())}
        if "gait" in parts and parts.get("days", {}).get("walking_s", 0) > 0:
            # One detector says how long the wearer walked; the legs' sensors may have followed less or more.
            parts["gait"] |= {"walking_s": parts["days"]["walking_s"]}
        return {
            "recording": {
                "name": recording.name,
                "start": recording.start and recording.start.isoformat(),
                "zone": recording.zone,
                "duration_s": recording.span_s[1] - recording.span_s[0],
            },
            "subject": {
                name: value for name, value in asdict(recording.subject).items() if value is not None
            },
            **parts,
            "estimated": measures(recording.subject).estimated if parts.keys() & USE_BODY else (),
            "refused": dict(self.refused),
            "methods": {name: part["method"] for name, part in parts.items() if "method" in part},
            "versions": {"kinelet": __version__} | {name: version(name) for name in ("numpy", "scipy")},
            "quality": {"sensors": list(map(asdict, self.quality)), "warnings": list(self.warnings)},
        }
