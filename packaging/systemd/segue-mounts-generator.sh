#!/bin/sh
# A systemd generator, which makes the servers wait for the mounts and devices
# that their configuration names. systemd runs it at boot and at each
# `systemctl daemon-reload`, and gives the folder for its output.
set -eu
output=$1
config=${SEGUE_CONFIG:-/etc/segue/segue.yaml}

# Prints the absolute paths that a key has in the settings on standard input.
paths() {
  awk -v key="  $1:" '
    /^  [a-z]/ { inside = index($0, key) == 1 }
    inside && sub(/^ *(-|[a-z]+:) "?\//, "/") { sub(/"$/, ""); print }'
}

# Prints the units that may provide a path: its device, or else a mount at the
# path or at any folder above it. systemd passes over those that do not exist.
units_of() {
  path=$1
  case $path in
    /dev/*) systemd-escape --path --suffix=device "$path" ;;
    *)
      while [ "$path" != / ]; do
        systemd-escape --path --suffix=mount "$path"
        path=$(dirname "$path")
      done
      ;;
  esac
}

for server in coordinator storage-node; do
  # A server whose settings are wrong says so itself when it starts.
  settings=$(segue "$server" --config "$config" --check) || continue
  mkdir -p "$output/segue-$server.service.d"
  {
    echo '[Unit]'
    printf '%s\n' "$settings" | paths dir | sed 's/%/%%/g; s/.*/RequiresMountsFor="&"/'
    # A dead drive must not keep the others from serving, so these are only wanted.
    printf '%s\n' "$settings" | paths disk | while read -r disk; do
      units_of "$disk" | sed 's/.*/Wants=&\nAfter=&/'
    done
  } > "$output/segue-$server.service.d/mounts.conf"
done
