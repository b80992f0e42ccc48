# Settings of Segue's servers. A key is a flag without its dashes, and a
# flag that is typed wins. `man segue` lists them all, and
# /usr/share/doc/segue/docs/guides/deployment.md sets up several machines.
#
# As it stands, this runs a whole cluster on one machine, on loopback.
# ${HOSTNAME} stands for the machine's name, so one file can serve them all.
# Check a change with:  segue-storage-node --config /etc/segue/segue.yaml --check

# For each server that has the key. Its own section wins.
all:
  # The coordinator's HOST:PORT; with standbys, a list of them all.
  coordinator: 127.0.0.1:7000
  # The name or address by which other machines reach this one.
  #advertise: ${HOSTNAME}
  # A folder from `segue certs`, which turns on TLS. A server needs it to listen
  # beyond loopback.
  #credentials: /etc/segue/credentials
  # The same on every machine, and fixed once the cluster has started.
  #block-size: 256KiB
  # The longest that a node hands over its work when it is stopped.
  #drain-time: 20s
  # text or json.
  #log-format: text

coordinator:
  name: coordinator-${HOSTNAME}
  listen: 127.0.0.1:7000
  # For Prometheus. A network node has its metrics on its `http` port.
  metrics: 127.0.0.1:9700
  # The catalog.
  dir: /var/lib/segue/coordinator
  # none, disk or node: the loss to keep disk time in reserve for.
  #survive: none
  # How long a disk may be out before its copies are made anew. Allow for a reboot.
  repair-after: 10min
  # Keeps the catalog in etcd, so that several coordinators can elect a leader.
  #etcd: [http://127.0.0.1:2379]

storage-node:
  name: storage-${HOSTNAME}
  listen: 127.0.0.1:7001
  metrics: 127.0.0.1:9701
  # The chunk index, without which the disks cannot be read.
  dir: /var/lib/segue/storage-node
  # One for each drive: a block device, or a folder, which gets one data file.
  # The user segue must be able to write to it.
  disk:
    - /var/lib/segue/storage-node
  # Of each data file. It is allocated in full at the first start, and stays so.
  #disk-size: 1GiB

network-node:
  name: network-${HOSTNAME}
  # For viewers, by gRPC and by HTTP.
  listen: 127.0.0.1:7100
  http: 127.0.0.1:8080
  # Where viewers find this node, if a proxy or address translation is in between.
  #public-url: https://video.example.com
  #cache-mb: 64
  # Other sites whose pages may use the HTTP routes.
  #cors-origin: [https://www.example.com]
  # Serves only viewers who hold a link from `segue link`.
  #signed-links: false

# Takes uploads over HTTP, which the network nodes relay to it.
ingest:
  name: ingest-${HOSTNAME}
  listen: 127.0.0.1:7200
  metrics: 127.0.0.1:9702
  # Files wait here until they are stored, and take up to three times their size.
  dir: /var/lib/segue-ingest
  # A folder of its own, from `segue certs --role ingest`. Without one, this
  # makes a token:  segue token --upload --credentials /var/lib/segue-ingest
  #credentials: /etc/segue/ingest-credentials
  #max-upload-size: 100GiB
  #scratch-size: 500GiB
  #packaging-jobs: 2
  #packaging-time: 6h
