# The --metrics address of each coordinator and storage node, and the --http
# address of each network node. Prometheus notices changes to this file.
- targets:
    - 127.0.0.1:9700
    - 127.0.0.1:9701
    - 127.0.0.1:8080
