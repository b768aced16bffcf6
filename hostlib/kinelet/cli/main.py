"""The `kinelet` command: exit 0 on success, 1 when an input or a device fails, 2 for wrong usage."""

import gc
import sys
from typing import Annotated

import typer

from kinelet import __version__
from kinelet.cli import analyze, compare, convert, pendant, simulate, stride_factor, validate, workbench
from kinelet.cli.console import fail
from kinelet.cli.terminal import spell_what_cannot_be_shown
from kinelet.errors import explain

COLLECT_EVERY = 100_000
"""New objects between searches for cycles. At Python's own pace, they take a fifth of import time."""

app = typer.Typer(
    help="How a person moves at home, from a pendant and up to seven IMUs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (analyze, compare, stride_factor, simulate, validate, convert, pendant, workbench):
    app.add_typer(commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    spell_what_cannot_be_shown()
    gc.set_threshold(COLLECT_EVERY)
    try:
        app()
    except Exception as error:
        fail(explain(error))
        sys.exit(1)
    finally:
        gc.freeze()  # or Python searches every module for cycles once more as it ends
