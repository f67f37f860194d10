# docker compose up                      the gateway on a simulated bus, Mosquitto and the console
# docker compose --profile node-red up   adds Node-RED
# docker compose --profile charts up     adds Telegraf, InfluxDB and Grafana; set CHARTS_SECRET in .env first
# Every port is published on loopback only.
x-gateway: &gateway
  build: { context: ., dockerfile: deploy/docker/Dockerfile }
  restart: unless-stopped
  cap_drop: [ALL]

services:
  gateway:
    <<: *gateway
    volumes:
      - ./deploy/docker/gateway.yaml:/config/gateway.yaml:ro
      - gateway:/data
    # devices: ["/dev/ttyUSB0:/dev/sdi12"]

  simulator:
    <<: *gateway
    command: [simulate, --tcp, "0.0.0.0:4001"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./deploy/mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  # On the host's network, since without passwords it listens on loopback only.
  console:
    <<: *gateway
    command: [console, --broker, "mqtt://127.0.0.1:1883"]
    network_mode: host
    depends_on: [mosquitto]

  node-red:
    profiles: [node-red]
    image: nodered/node-red:4.0
    restart: unless-stopped
    ports: ["127.0.0.1:1880:1880"]
    volumes: ["node-red:/data"]

  telegraf:
    profiles: [charts]
    image: telegraf:1.32
    restart: unless-stopped
    environment: { INFLUX_TOKEN: "${CHARTS_SECRET:-}" }
    volumes: ["./deploy/telegraf/telegraf.conf:/etc/telegraf/telegraf.conf:ro"]

  influxdb:
    profiles: [charts]
    image: influxdb:2.7
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: "${CHARTS_SECRET:-}"
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: "${CHARTS_SECRET:-}"
      DOCKER_INFLUXDB_INIT_ORG: farm
      DOCKER_INFLUXDB_INIT_BUCKET: soil
    volumes: ["influxdb:/var/lib/influxdb2"]

  grafana:
    profiles: [charts]
    image: grafana/grafana:11.3.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment: { INFLUX_TOKEN: "${CHARTS_SECRET:-}", GF_SECURITY_ADMIN_PASSWORD: "${CHARTS_SECRET:-}" }
    volumes:
      - ./deploy/grafana/datasource.yaml:/etc/grafana/provisioning/datasources/soil.yaml:ro
      - ./deploy/grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/soil.yaml:ro
      - ./deploy/grafana/soil.json:/etc/grafana/dashboards/soil.json:ro
      - grafana:/var/lib/grafana

volumes: { gateway: {}, mosquitto: {}, node-red: {}, influxdb: {}, grafana: {} }
