global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: cogmac
    # For nodes that serve beyond loopback:
    # scheme: https
    # tls_config: {ca_file: cogmac-ca.pem}
    # basic_auth: {username: prometheus, password_file: cogmac.password}
    static_configs:
      - targets: ["127.0.0.1:9477"]
