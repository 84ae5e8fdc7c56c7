# On a vehicle that cannot be scraped. Run Prometheus beside the monitor in agent mode
# (--enable-feature=agent in 2.x, --agent in 3.x); it holds samples through an outage of some hours.
global:
  scrape_interval: 15s
  external_labels:
    vehicle: tender-1

scrape_configs:
  - job_name: gnss-monitor
    static_configs:
      - targets: ["127.0.0.1:9947"]

remote_write:
  - url: https://prometheus.example/api/v1/write
    # basic_auth: { username: tender-1, password_file: /etc/prometheus/password }
    write_relabel_configs:
      # Most of the series are by satellite. Drop them on a metered link.
      - source_labels: [__name__]
        regex: gnss_satellite_.*
        action: drop
