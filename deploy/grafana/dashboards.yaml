apiVersion: 1
providers:
  - name: Soil
    type: file
    options: { path: /etc/grafana/dashboards }
