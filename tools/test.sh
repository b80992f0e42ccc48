#!/usr/bin/env bash
# Installs what is missing and runs every test: unit, cluster, package and browser.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/install_packages.sh test
[[ -d node_modules ]] || npm ci --no-audit --no-fund

# Cluster tests run in real time, so the compiler must be done before they start.
bazel build //...
bazel test //...
bazel test //tests/install:package
npm test
