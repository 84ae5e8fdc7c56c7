# The monitor on the simulator, with Mosquitto, Prometheus and Grafana, on loopback only:
#   GRAFANA_PASSWORD=... docker compose -f configs/compose.yaml up --build
name: gnss-monitor

services:
  monitor:
    build: ..
    command: [run, sim]
    environment:
      GNSS_MONITOR_NAME: demo
      GNSS_MONITOR_MQTT: mqtt://mosquitto
      GNSS_MONITOR_REFERENCE: 54.32,10.14,45
    ports: ["127.0.0.1:9947:9947"]
    volumes: ["monitor:/var/lib/gnss-monitor"]
    depends_on: [mosquitto]
    restart: unless-stopped

  mosquitto:
    image: eclipse-mosquitto:2.0.22
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/compose.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:13.2.3
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose a password for the Grafana user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/receiver.json
      PROMETHEUS_URL: http://prometheus:9090
      # Grafana refuses a contact point without an address. This one leads nowhere.
      GNSS_ALERT_WEBHOOK: ${GNSS_ALERT_WEBHOOK:-http://alerts.invalid/}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  monitor:
  prometheus:
  grafana:
