# A whole configuration for a Prometheus beside one relay. For others, set their metrics.listen to
# an address that Prometheus reaches, and add them to the targets.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: burstd # The alerts and the dashboard go by this name.
    static_configs:
      - targets: ["127.0.0.1:9470"]
        labels:
          cluster: main # The same for relays that share their standbys.
