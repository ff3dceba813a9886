apiVersion: 1
providers:
  - name: lotgate
    type: file
    options:
      path: /etc/grafana/dashboards
