apiVersion: 1
datasources:
  - name: Soil
    uid: soil
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    jsonData: { version: Flux, organization: farm, defaultBucket: soil }
    secureJsonData: { token: $INFLUX_TOKEN }
