"""The shapes that the page's template knows how to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kinelet.report.charts import Chart
from kinelet.report.words import UNKNOWN

MOST_ROWS = 100


@dataclass(frozen=True)
class Grid:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Section:
    name: str
    """Its anchor, and the template `<name>.html` if it has `data` to draw."""
    title: str
    tiles: Sequence[tuple[str, str]] = ()
    note: str = ""
    data: Any = None
    charts: Sequence[Chart] = ()
    grids: Sequence[Grid] = ()
    lines: Sequence[str] = ()
    """Sentences, shown first."""


def known_tiles(tiles: dict[str, str]) -> list[tuple[str, str]]:
    return [(label, value) for label, value in tiles.items() if value != UNKNOWN]


def cut_note(rows: int, file: str) -> str:
    return f"The first {MOST_ROWS} of {rows:,}; {file} has them all." if rows > MOST_ROWS else ""
