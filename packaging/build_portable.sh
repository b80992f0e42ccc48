#!/usr/bin/env bash
# Makes an archive of the command with every library that it loads, the C library
# included. `bazel build //:portable` runs it, from the project's root.
#   packaging/build_portable.sh SEGUE OUTPUT
# The same inputs and libraries give the same bytes.
set -euo pipefail
umask 022
export LC_ALL=C

segue=$(realpath "$1")
output=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/segue

install -D packaging/portable_launcher.sh "$root/bin/segue"
for server in segue-{coordinator,storage-node,network-node,ingest}; do
  ln -s segue "$root/bin/$server"
done
install -D --strip "$segue" "$root/libexec/segue"

# Copies a library to lib/NAME, with the copyright file of its Debian package.
bundle() {
  local library=$1 name=$2 package
  install -D "$library" "$root/lib/$name"
  package=$(dpkg-query --search "*/$(realpath "$library" | cut -d/ -f4-)" | sed -n '1s/:.*//p')
  install -D -m 644 "/usr/share/doc/$package/copyright" "$root/licenses/$package"
  dpkg-query --show "$package" >> "$work/packages"
}

# ldd prints "NAME => PATH (ADDRESS)" for a library, and "PATH (ADDRESS)" for the loader.
ldd "$segue" > "$work/libraries"
while read -r name arrow path _; do
  if [[ "$arrow" == "=>" ]]; then
    bundle "$path" "$name"
  elif [[ "$name" == /* ]]; then
    # The loader's file name is the name that ps and pgrep show.
    bundle "$name" segue
  fi
done < "$work/libraries"
sort -u "$work/packages" > "$root/licenses/VERSIONS"

install -m 644 README.md packaging/segue.yaml "$root"
cp -rL --no-preserve=mode --parents docs packaging/proxy "$root"

tar --create --directory="$work" --sort=name --mtime=@946684800 \
  --owner=0 --group=0 --numeric-owner segue | gzip -n > "$output"
