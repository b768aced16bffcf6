"""Text that reads well at 80 columns."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from kinelet.cli.console import err, out
from kinelet.errors import printable

WIDTH = 79


def figure(value: float | None, digits: int = 3) -> str:
    """To significant digits, with no exponent; a dash for what is unknown."""
    if value is None or not math.isfinite(value):
        return "-"
    decimals = digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:.{min(max(decimals, 0), 7)}f}"


def duration(seconds: float) -> str:
    return f"{figure(seconds * 1000)} ms" if seconds < 1 else f"{figure(seconds)} s"


def assigned(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={'undefined' if value is None else value}" for name, value in values.items())


def heading(text: str) -> None:
    out.print(printable(text), style="bold", soft_wrap=True)


def line(start: str, text: str = "", style: str | None = None) -> None:
    """`text` after `start`, wrapped under itself."""
    rows = textwrap.wrap(printable(text), WIDTH - len(start), break_on_hyphens=False) or [""]
    out.print((start + f"\n{' ' * len(start)}".join(rows)).rstrip(), style=style, soft_wrap=True)


def facts(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        line(f"  {label:<18}", text)


def columns(titles: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 0) -> None:
    """The first `labels` columns are set left, and the others right."""
    cells = [[str(cell) for cell in row] for row in (titles, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for number, row in enumerate(cells):
        padded = (
            cell.ljust(widths[i]) if i < labels else cell.rjust(widths[i]) for i, cell in enumerate(row)
        )
        out.print(f"  {'  '.join(padded)}".rstrip(), style="dim" if number == 0 else None, soft_wrap=True)


def say(message: str) -> None:
    err.print(printable(message), soft_wrap=True)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress

    with Progress(console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task(description, total=1)
        yield lambda share: bar.update(task, completed=share)
