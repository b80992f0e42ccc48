#!/usr/bin/env bash
# Installs the packages that are missing on Debian 12 or 13, and says which.
#   tools/install_packages.sh build|test|lint|fuzz|compare
# Every set includes build, and lint includes test.
set -euo pipefail

# Debian 12's default Boost is 1.74, which is too old.
boost=libboost-dev
if grep -qsx VERSION_CODENAME=bookworm /etc/os-release; then boost=libboost1.81-dev; fi

packages=(
  bazel-bootstrap g++ mold pkgconf protobuf-compiler ffmpeg fonts-dejavu-core
  libabsl-dev "$boost" libcli11-dev libgmock-dev libgoogle-perftools-dev
  libgrpc++-dev libgtest-dev libisal-dev libprotobuf-dev librocksdb-dev
  libspdlog-dev libssl-dev libyaml-cpp-dev nlohmann-json3-dev prometheus-cpp-dev
  libfuse3-dev liburing-dev zlib1g-dev
)
case "${1:-}" in
  build) ;;
  compare | test | lint) packages+=(fio fuse3 gnuplot-nox nginx-light) ;;&
  compare) ;;
  test | lint)
    packages+=(caddy chromium curl firefox-esr prometheus etcd-server python3)
    # For the package and the examples.
    packages+=(dpkg-dev iproute2 man-db procps python3-grpcio python3-protobuf systemd zsh)
    # Node.js is often installed by other means.
    command -v npm > /dev/null || packages+=(nodejs npm)
    ;;&
  lint) packages+=(black clang-format clang-tidy flake8 git mypy shellcheck) ;;
  test) ;;
  fuzz) packages+=(clang-14 libclang-rt-14-dev) ;;
  *)
    echo "usage: $0 build|test|lint|fuzz|compare" >&2
    exit 2
    ;;
esac

if ! command -v dpkg-query > /dev/null; then
  echo "This is not Debian. Install the equivalents of: ${packages[*]}" >&2
  exit 1
fi
missing=()
for package in "${packages[@]}"; do
  if [[ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2> /dev/null)" != installed ]]; then
    missing+=("$package")
  fi
done
((${#missing[@]} > 0)) || exit 0

echo "Installing: ${missing[*]}" >&2
as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -qq -y --no-install-recommends "${missing[@]}" > /dev/null

# Debian starts a server as it installs it, but the tests start their own. One
# that was here before is left alone.
for package in "${missing[@]}"; do
  case "$package" in
    caddy | etcd-server | nginx-light | prometheus)
      stop=()
      [[ ! -d /run/systemd/system ]] || stop=(--now)
      "${as_root[@]}" systemctl disable --quiet "${stop[@]}" "${package%-*}" ||
        echo "Could not switch off the ${package%-*} service; nothing here needs it" >&2
      ;;
  esac
done
