#!/usr/bin/env bash
# Makes new mount, network, host name and process namespaces look like a fresh
# machine, says "ready", and lasts until its input closes. Whatever is installed
# or written in them stays out of the real system.
#   machine.sh NAME FOLDER     FOLDER/NAME/home is the user's home, in all of them
set -euo pipefail
name=$1
folder=$2
own=$folder/$name
if (($$ != 1)); then
  echo "$0 must be the first process of new namespaces" >&2
  exit 2
fi

mkdir -p "$own"/{home,layers,srv}
mount -t tmpfs layers "$own/layers"
for top in etc usr var; do
  mkdir "$own/layers/$top"{,.work}
  mount -t overlay "$top" "/$top" \
    -o "lowerdir=/$top,upperdir=$own/layers/$top,workdir=$own/layers/$top.work"
done
# This hides the real systemd from the package's scripts.
mount -t tmpfs run /run
mount --bind "$own/srv" /srv
hostname "$name"
ip link set lo up

# These only make installing slow.
rm -rf /var/lib/apt/lists/* /var/lib/man-db/auto-update
rm -rf /etc/segue /var/lib/segue /var/lib/etcd/default

stand_in() { install -m 755 /dev/stdin "/usr/local/sbin/$1"; }
stand_in systemctl < "$(dirname "$0")/systemctl.py"
stand_in sudo << 'END'
#!/bin/sh
[ "$1" = -u ] || exec "$@"
user=$2
shift 2
exec runuser -u "$user" -- "$@"
END
stand_in scp << END
#!/bin/bash
# scp -r SOURCE HOST:PATH
exec cp -r "\$2" "$folder/\${3%%:*}/home/\${3#*:}"
END

echo ready
read -r || true
