#!/usr/bin/env bash
# Runs the formatters, linters and type checkers on the whole project.
#   tools/lint.sh [FILE.cc...]
# With files, it runs only clang-format and clang-tidy, on those.
set -euo pipefail
cd "$(dirname "$0")/.."

cache="${XDG_CACHE_HOME:-$HOME/.cache}/segue/clang-tidy"

# clang-tidy takes seconds a file, so a pass is remembered under the hash of all
# that it read of this project.
tidy() {
  local flags=(
    -std=c++20 -I. -isystem bazel-bin/proto -Wall -Wextra -Wthread-safety
    -Wno-missing-field-initializers -DSPDLOG_COMPILED_LIB -DSPDLOG_FMT_EXTERNAL
  )
  local key
  key=$({
    echo "${flags[*]}"
    clang-tidy --version
    g++ -MM -MG -nostdinc -I. -Ibazel-bin/proto "$1" 2> /dev/null | tr -s ' \\\n' '\n' |
      while read -r path; do [[ ! -f "$path" ]] || cat "$path"; done
    cat .clang-tidy
  } | sha256sum | cut -d' ' -f1)
  [[ ! -e "$cache/$key" ]] || return 0
  local findings
  if ! findings=$(clang-tidy --quiet "$1" -- "${flags[@]}" 2>&1); then
    echo "$findings"
    return 1
  fi
  touch "$cache/$key"
}

check_cpp() {
  clang-format --dry-run --Werror "$@"
  mkdir -p "$cache"
  export cache
  export -f tidy
  # shellcheck disable=SC2016 # The inner shell expands it.
  printf '%s\n' "$@" | grep '\.cc$' | xargs -P "$(nproc)" -n 1 bash -c 'tidy "$1"' _
}

# Debian's tools, by their paths, since only Debian's Python has the libraries.
check_python() {
  /usr/bin/black --check --quiet --diff "$@"
  /usr/bin/flake8 "$@"
  local stubs=${cache%/*}/mypy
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
  --warnings=-native-cc-binary,-native-cc-library,-native-cc-test,-native-cc-toolchain,-native-cc-toolchain-suite,-native-java-import,-native-java-runtime,-native-java-toolchain,-native-sh-library,-native-sh-test \
  "${starlark[@]}"
npm run --silent lint
mapfile -t python < <(files '*.py')
check_python "${python[@]}"
mapfile -t sources < <(files '*.cc' '*.h' '*.proto')
check_cpp "${sources[@]}"
echo "Lint passed."
