"""`kinelet sensor` and `kinelet calibrate`."""

import typer

from kinelet.cli.workbench import calibrate, decode, noise, plan, registers, sweep

sensor = typer.Typer(
    help="Plan, read, change and measure the chips.", no_args_is_help=True, rich_markup_mode=None
)
sensor.command("plan")(plan.plan)
sensor.command("decode")(decode.decode)
sensor.command("dump")(registers.dump)
sensor.command("set")(registers.set_fields)
sensor.command("noise")(noise.noise)
sensor.command("sweep")(sweep.sweep)

app = typer.Typer()
app.add_typer(sensor, name="sensor")
app.command("calibrate")(calibrate.calibrate)
