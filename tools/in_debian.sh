#!/usr/bin/env bash
# Runs a command on another Debian release, in a copy of this checkout. Needs root.
#   tools/in_debian.sh [--cache FOLDER] RELEASE ROOT COMMAND...
#   tools/in_debian.sh trixie /var/tmp/debian13 tools/test.sh
# If the folder ROOT does not exist, debootstrap makes a minimal system there, from the
# mirror and proxy that apt uses here. --cache keeps Bazel's disk cache outside ROOT,
# so that a later fresh root need not compile everything again.
# The command has its own mounts and processes, and none of them outlasts it.
set -euo pipefail

fail() {
  echo "$*" >&2
  exit 2
}

cache=
if [[ "${1:-}" == --cache && $# -ge 2 ]]; then
  cache=$(realpath -m "$2")
  shift 2
fi
(($# >= 3)) || fail "usage: $0 [--cache FOLDER] RELEASE ROOT COMMAND..."
((EUID == 0)) || fail "$0 must run as root"
release=$1
root=$(realpath -m "$2")
shift 2
cd "$(dirname "$0")/.."

# This file marks a finished root. No other folder is ever written to.
marker=$root/etc/segue-test-root
environment=(HOME=/root LANG=C.UTF-8 "TERM=${TERM:-dumb}"
  PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin
  NODE_EXTRA_CA_CERTS=/etc/ssl/certs/ca-certificates.crt)
for name in http_proxy https_proxy no_proxy; do
  [[ -z "${!name:-}" ]] || environment+=("$name=${!name}")
done
isolated() { unshare --mount --propagation private --pid --fork --kill-child "$@"; }

make_root() {
  command -v debootstrap > /dev/null || fail "Install debootstrap first"
  local mirror proxy=${http_proxy:-}
  # shellcheck disable=SC2016  # apt expands this.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  [[ -n "$mirror" ]] || fail "apt knows no Debian mirror. Run apt-get update first"
  eval "$(apt-config shell proxy Acquire::http::Proxy)"
  echo "Making a Debian $release root in $root" >&2
  mkdir -p "$root"
  http_proxy=$proxy isolated debootstrap --variant=minbase --include=ca-certificates \
    "$release" "$root" "$mirror" > /dev/null ||
    fail "debootstrap failed. See $root/debootstrap/debootstrap.log, then remove $root"
  apt-config dump | sed -nE '/^Acquire::(https?::|Check-)/p' > "$root/etc/apt/apt.conf.d/90host"
  # A proxy may present a certificate from an authority that was added to this machine.
  if [[ -d /usr/local/share/ca-certificates ]]; then
    cp -rL /usr/local/share/ca-certificates "$root/usr/local/share"
    chroot "$root" update-ca-certificates > /dev/null
  fi
  # The root shares this machine's network, so installing a server must not start it.
  printf '#!/bin/sh\nexit 101\n' | install -m 755 /dev/stdin "$root/usr/sbin/policy-rc.d"
  # Nothing in the root needs to survive a crash, so dpkg need not sync each file.
  echo force-unsafe-io > "$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
  echo "$release" > "$marker"
}

[[ -e "$root" ]] || make_root
[[ -f "$marker" && "$(< "$marker")" == "$release" ]] ||
  fail "$root is not a $release root that this script made. Name a folder that does not exist"
cp -L /etc/hosts /etc/resolv.conf "$root/etc"

# The copy has the files that Git tracks or would track, with uncommitted changes.
rm -rf "$root/segue"
mkdir -p "$root/segue" "$root/root/.cache/segue/bazel"
git ls-files -z --cached --others --exclude-standard --exclude=node_modules |
  tar --create --null --files-from=- --ignore-failed-read |
  tar --extract --no-same-owner --directory="$root/segue"

# Bazel does not hash the system's compiler and headers, so releases cannot share a cache.
[[ -z "$cache" ]] || mkdir -p "$cache/$release"

# It is pivot_root and not chroot, because the kernel refuses user namespaces after
# chroot, and the sandboxes of Bazel and Chromium need them.
# shellcheck disable=SC2016  # The inner shell expands these.
isolated env -i "${environment[@]}" bash -euc '
  root=$1 cache=$2
  shift 2
  mount --bind "$root" "$root"
  cd "$root"
  mount -t proc proc proc
  mount --rbind /sys sys
  mount --rbind /dev dev
  [[ -z "$cache" ]] || mount --bind "$cache" root/.cache/segue/bazel
  pivot_root . mnt
  hash -r
  umount --lazy /mnt
  cd /segue
  # This shell stays as process 1, which must collect servers that have detached.
  "$@" || exit
' "$0" "$root" "${cache:+$cache/$release}" "$@"
