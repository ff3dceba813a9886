global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # For a secured service, add `scheme: https`, `tls_config`, and `authorization.credentials_file`
  # with a token that has read = ["*"].
  - job_name: lotgate
    static_configs:
      - targets: ["lotgate:9464"]
