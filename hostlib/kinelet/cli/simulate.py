"""`kinelet demo` and `kinelet simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from kinelet.cli.console import JsonFlag, err, out, print_json
from kinelet.errors import printable

app = typer.Typer()

_LONGEST_HOURS = 24 * 366


@app.command()
def demo(
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="Gets the log, tables and report.")],
    as_json: JsonFlag = False,
) -> None:
    """Run a simulated wearer through drivers, C core, log, sync and analysis."""
    from kinelet.cli.analyze import analyze_and_print
    from kinelet.simulate.logs import write_demo_log

    path = folder / "demo.klog"
    duration_s = write_demo_log(path)
    err.print(f"A simulated pendant recorded {duration_s / 60:.0f} minutes and synced them.")
    analyze_and_print(path, folder, as_json)


@app.command()
def simulate(
    hours: Annotated[float, typer.Option(metavar="H", help="How long the pendant is worn.")],
    path: Annotated[Path, typer.Option("--out", metavar="FILE.klog", help="The log to write.")],
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another wearer, on other days.")] = 0,
    config: Annotated[str, typer.Option(metavar="PROFILE", help="A profile's name or file.")] = "home",
    as_json: JsonFlag = False,
) -> None:
    """Write a log of daily life, with no hardware."""
    if not 0.001 <= hours <= _LONGEST_HOURS:
        raise typer.BadParameter(f"give a number from 0.001 to {_LONGEST_HOURS}", param_hint="--hours")
    if path.suffix.lower() != ".klog":
        raise typer.BadParameter("the name must end in .klog", param_hint="--out")
    from rich.progress import Progress

    from kinelet.simulate.logs import write_daily_log

    with Progress(console=err, transient=True, disable=not err.is_terminal) as progress:
        task = progress.add_task("Simulating", total=hours * 3600)
        plain_bytes = write_daily_log(path, hours, seed, config, lambda s: progress.update(task, completed=s))
    size = path.stat().st_size
    if as_json:
        print_json({"path": str(path), "hours": hours, "bytes": size, "plain_bytes": plain_bytes})
    else:
        share = f", {size / plain_bytes:.0%} of the plain counts" if plain_bytes else ""
        out.print(printable(f"{path}: {hours:g} h in {size / 1e6:.2f} MB{share}"), soft_wrap=True)
