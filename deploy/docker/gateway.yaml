id: field
dataDir: /data
# Mosquitto is the broker here, and the console service shows it.
broker: false
buses:
  # For a real adapter: { type: adapter, path: /dev/sdi12 }, and `devices` in docker-compose.yml.
  - link: { type: tcp, host: simulator, port: 4001 }
    interval: 1m
uplinks:
  - { id: mosquitto, type: mqtt, url: "mqtt://mosquitto", maxRate: 500 }
