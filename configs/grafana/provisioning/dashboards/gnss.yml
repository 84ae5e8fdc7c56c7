apiVersion: 1
providers:
  - name: gnss-monitor
    folder: GNSS
    type: file
    options:
      path: /etc/grafana/dashboards
