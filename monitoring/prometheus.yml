# Scrapes a Segue cluster. Put your servers' addresses in targets.yml.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: segue
    file_sd_configs:
      - files: [targets.yml]
    # For a secured cluster, uncomment the rest. Copy ca.pem from a folder of
    # credentials, and write the output of `segue token --monitor` to token.
    #scheme: https
    #tls_config: {ca_file: ca.pem}
    #authorization: {credentials_file: token}
