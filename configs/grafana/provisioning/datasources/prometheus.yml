apiVersion: 1
datasources:
  - name: GNSS Prometheus
    uid: gnss-prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL
    jsonData:
      timeInterval: 15s  # The scrape interval.
      manageAlerts: false  # Prometheus's copies of the rules would be listed twice.
