# One Prometheus for a fleet. It scrapes the monitors that it can reach, and takes the others'
# samples by remote write: start it with --web.enable-remote-write-receiver, behind TLS and a login.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

# A vehicle that comes back in range sends samples that are hours old.
storage:
  tsdb:
    out_of_order_time_window: 1d

scrape_configs:
  - job_name: gnss-monitor
    static_configs:
      - targets: ["station-1.example:9947", "station-2.example:9947"]
