name: SDI-12 gateway
version: 0.1.0
slug: sdi12_gateway
description: Reads SDI-12 soil sensors into Home Assistant
arch: [aarch64, amd64]
uart: true
backup: cold
map: [addon_config]
options:
  link: adapter
  interval: 5m
  mqtt_url: mqtt://core-mosquitto
schema:
  device: device(subsystem=tty)
  link: list(adapter|uart)
  interval: str
  mqtt_url: str
  mqtt_username: str
  mqtt_password: password
