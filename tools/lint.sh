#!/usr/bin/env bash
# Runs the formatters, linters and type checkers on the whole project.
#   tools/lint.sh [FILE.cc...]
# With files, it runs only clang-format and clang-tidy, on those.
set -euo pipefail
cd "$(dirname "$0")/.."

cache="${XDG_CACHE_HOME:-$HOME/.cache}/segue"

check_cpp() {
  clang-format --dry-run --Werror "$@"
  /usr/bin/python3 tools/tidy.py --cache "$cache/clang-tidy" "$@"
}

# Debian's tools, by their paths, since only Debian's Python has the libraries.
check_python() {
  /usr/bin/black --check --quiet --diff "$@"
  /usr/bin/flake8 "$@"
  local stubs=$cache/mypy
  mkdir -p "$stubs/proto"
  protoc -Iproto --pyi_out="$stubs/proto" segue/v1/viewer.proto
  MYPYPATH=$stubs/proto /usr/bin/mypy --cache-dir "$stubs/cache" --no-error-summary "$@"
}

if (($# > 0)); then
  check_cpp "$@"
  exit
fi

tools/install_packages.sh lint
[[ -d node_modules ]] || npm ci --no-audit --no-fund
bazel build --noshow_progress //proto:all

files() { git ls-files --cached --others --exclude-standard -- "$@"; }
mapfile -t scripts < <(files '*.sh' .ci/run 'packaging/debian/p*')
shellcheck "${scripts[@]}"
mapfile -t starlark < <(files '*BUILD' '*WORKSPACE' '*.bzl')
# Bazel 4 has only the native rules, which newer releases want loaded.
npx buildifier --mode=check --lint=warn \
  --warnings=-native-cc-binary,-native-cc-library,-native-cc-test,-native-cc-toolchain,-native-cc-toolchain-suite,-native-java-import,-native-java-runtime,-native-java-toolchain,-native-sh-binary,-native-sh-library,-native-sh-test \
  "${starlark[@]}"
npm run --silent lint
mapfile -t python < <(files '*.py')
check_python "${python[@]}"
mapfile -t sources < <(files '*.cc' '*.h' '*.proto')
check_cpp "${sources[@]}"
echo "Lint passed."
