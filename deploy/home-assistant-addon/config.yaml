name: SDI-12 Gateway
version: 0.1.0
slug: sdi12_gateway
description: Reads SDI-12 soil sensors, and tells you when to water
arch: [aarch64, amd64]
services: ["mqtt:need"]
uart: true
backup: cold
ingress: true
ingress_port: 8099
panel_icon: mdi:water-percent
panel_title: Soil
map:
  - { type: app_config, read_only: true }
options:
  link: auto
  interval: 5m
  units: metric
schema:
  device: device(subsystem=tty)
  link: list(auto|adapter|uart|liudr|envirodiy|tekbox|vegetronix)
  interval: str
  units: list(metric|us)
  mqtt_url: str?
  mqtt_username: str?
  mqtt_password: password?
