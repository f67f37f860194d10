#!/bin/sh
set -eu
data="${ADDON_DATA:-/data}"
MQTT_PASSWORD="$(jq -r .mqtt_password "$data/options.json")"
export MQTT_PASSWORD

# A whole configuration, for names, zones and the rest, wins over the add-on's options.
config="${ADDON_CONFIG:-/config}/gateway.yaml"
if [ ! -f "$config" ]; then
  config="$data/gateway.json"
  jq '{
    id: "home", dataDir: "store", broker: false,
    buses: [{ link: { type: .link, path: .device }, interval }],
    uplinks: [{ id: "home", type: "mqtt", url: .mqtt_url, username: .mqtt_username, password: "${MQTT_PASSWORD}", homeAssistant: true }]
  }' "$data/options.json" > "$config"
fi
exec sdi12-gateway run --config "$config"
