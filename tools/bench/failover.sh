#!/usr/bin/env bash
# Measures failover: starts three etcd members and a cluster with two
# coordinators, and runs `segue bench --load 0.6` through each fault.
#   tools/bench/failover.sh [FAULT...]
# A FAULT is one of bench's, or kill-etcd, which kills all three members.
# $SEGUE is the command to measure. etcd takes six ports from $ETCD_PORT on.
set -euo pipefail

segue=${SEGUE:-$(dirname "$0")/../../bazel-bin/tools/segue}
port=${ETCD_PORT:-23790}
faults=("$@")
((${#faults[@]} > 0)) ||
  faults=(kill-leader freeze-leader cut-off-leader cut-off-etcd kill-etcd)

dir=$(mktemp -d)
members=()
peers=
urls=
for i in 0 1 2; do
  peers+=${peers:+,}m$i=http://127.0.0.1:$((port + 3 + i))
  urls+=${urls:+,}http://127.0.0.1:$((port + i))
done

start_etcd() {
  local i client peer
  for i in 0 1 2; do
    client=http://127.0.0.1:$((port + i))
    peer=http://127.0.0.1:$((port + 3 + i))
    etcd --name "m$i" --data-dir "$dir/m$i" --initial-cluster "$peers" \
      --listen-client-urls "$client" --advertise-client-urls "$client" \
      --listen-peer-urls "$peer" --initial-advertise-peer-urls "$peer" \
      2>> "$dir/m$i.log" &
    members+=($!)
  done
  for _ in {1..300}; do
    if (($(grep -l 'ready to serve client' "$dir"/m?.log | wc -l) == 3)); then
      return
    fi
    sleep 0.1
  done
  tail -n 2 "$dir"/m?.log >&2
  exit 1
}

kill_etcd() {
  ((${#members[@]} > 0)) || return 0
  {
    kill -KILL "${members[@]}"
    wait "${members[@]}"
  } 2> /dev/null || true
  members=()
  rm -f "$dir"/m?.log
}

trap '"$segue" down --dir "$dir/cluster" || true; kill_etcd; rm -rf "$dir"' EXIT
start_etcd
"$segue" up --dir "$dir/cluster" --detach --port 0 --cache-mb 0 \
  --coordinators 2 --etcd "$urls"
bench=("$segue" bench --dir "$dir/cluster" --load 0.6 --dwell 20 --seconds 40)
for fault in "${faults[@]}"; do
  printf '\n== %s\n' "$fault"
  if [[ $fault != kill-etcd ]]; then
    "${bench[@]}" --fault "$fault"
    continue
  fi
  "${bench[@]}" &
  run=$!
  # The bench takes up to 15 s to set up.
  sleep 20
  kill_etcd
  sleep 15
  start_etcd
  wait "$run"
done
