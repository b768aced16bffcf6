"""The `kinelet` command: exit 0 on success, 1 when an input or a device fails, 2 for wrong usage."""

import sys

import typer

from kinelet.cli import convert, pendant, simulate, validate, workbench
from kinelet.cli.console import fail
from kinelet.errors import KineletError

app = typer.Typer(
    help="How a person moves at home, from a pendant and up to seven IMUs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (simulate, validate, convert, pendant, workbench):
    app.add_typer(commands.app)


def main() -> None:
    try:
        app()
    except (KineletError, OSError) as error:
        fail(str(error))
        sys.exit(1)
