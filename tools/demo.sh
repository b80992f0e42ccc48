#!/usr/bin/env bash
# Builds Segue, starts a cluster, stores some video and measures jumps under load.
# On a terminal it then keeps serving, under load, until Ctrl-C.
#   SEGUE_DEMO_PORT=9000 tools/demo.sh
set -euo pipefail
cd "$(dirname "$0")/.."

step() { printf '\n== %s\n' "$*"; }

tools/install_packages.sh build
step "Building (minutes the first time)"
bazel build //tools:segue
segue="$PWD/bazel-bin/tools/segue"

work=$(mktemp -d "${TMPDIR:-/var/tmp}/segue-demo.XXXXXX")
cluster="$work/cluster"
finish() {
  [[ ! -e "$cluster/cluster.json" ]] || "$segue" down --dir "$cluster"
  rm -rf "$work"
}
trap finish EXIT
trap 'exit 130' INT TERM HUP

step "Starting 4 storage nodes of 4 modelled disks, and 2 network nodes"
port=${SEGUE_DEMO_PORT:-8080}
if [[ -z "${SEGUE_DEMO_PORT:-}" ]]; then
  for usual in 8080 8081; do
    if (: < "/dev/tcp/127.0.0.1/$usual") 2> /dev/null; then port=0; fi
  done
fi
"$segue" up --dir "$cluster" --port "$port" --detach | tee "$work/up.txt"

step "Storing sample video, with subtitles and in two qualities, and a story"
tools/demo_media.sh "$work/media"
"$segue" put --dir "$cluster" "$work/media" --renditions 180p:120k
"$segue" story store --dir "$cluster" tools/demo_story.yaml

step "Filling the disks to 80% with viewers who jump every 20 s"
"$segue" bench --dir "$cluster" --load 0.8 --dwell 20 --seconds 30 --no-cache

if [[ -t 0 && -t 1 ]]; then
  step "Open $(grep -om 1 'http://.*' "$work/up.txt") and jump around. Ctrl-C ends the demo."
  echo "Play the story, and press C for subtitles."
  echo "256 other viewers keep the disks busy meanwhile. In another terminal, try:"
  echo "  $segue status --dir $cluster"
  "$segue" bench --dir "$cluster" --load 0.8 --dwell 20 --seconds 0 --no-cache
fi
