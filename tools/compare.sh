#!/usr/bin/env bash
# Installs what is missing, builds, and measures Segue beside nginx.
#   tools/compare.sh                    latency against load, into ./comparison
#   tools/compare.sh COMMAND [FLAG...]  latency, cost, downloads, scheduler or disks
# docs/reference/comparison.md has the method, and `tools/compare.sh COMMAND
# --help` the flags.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)

"$root/tools/install_packages.sh" compare
(cd "$root" && bazel build //tools:segue //tools/compare)

(($# > 0)) || set -- latency --output comparison
exec "$root/bazel-bin/tools/compare/compare" "$@"
