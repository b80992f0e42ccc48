#!/usr/bin/env bash
# Makes the Debian package. `bazel build //:deb` runs it, from the project's root.
#   packaging/build_deb.sh SEGUE OUTPUT
# The same inputs give the same bytes.
set -euo pipefail
umask 022
export LC_ALL=C SOURCE_DATE_EPOCH=946684800

segue=$(realpath "$1")
output=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/segue

# Writes its input to a file of the package.
put() { install -D -m "${2:-644}" /dev/stdin "$root/$1"; }

put usr/bin/segue 755 < "$segue"
strip --strip-unneeded --remove-section=.comment "$root/usr/bin/segue"
"$segue" manual --format man | gzip -9n | put usr/share/man/man1/segue.1.gz
"$segue" completion bash | put usr/share/bash-completion/completions/segue
"$segue" completion zsh | put usr/share/zsh/vendor-completions/_segue
for server in segue-{coordinator,storage-node,network-node,ingest}; do
  ln -s segue "$root/usr/bin/$server"
  ln -s segue "$root/usr/share/bash-completion/completions/$server"
  ln -s segue.1.gz "$root/usr/share/man/man1/$server.1.gz"
  cat packaging/systemd/{"$server.service",common.conf} |
    put "lib/systemd/system/$server.service"
done
put lib/systemd/system-generators/segue-mounts-generator 755 \
  < packaging/systemd/segue-mounts-generator.sh
put etc/segue/segue.yaml < packaging/segue.yaml
for file in proto/segue/v1/*.proto; do
  put "usr/include/${file#proto/}" < "$file"
done
find -L README.md docs examples monitoring packaging/proxy -type f \
  ! -name BUILD ! -name '*.pyc' ! -name '*_test.*' |
  while read -r file; do put "usr/share/doc/segue/$file" < "$file"; done
# The configuration file of 0.2.0, which an upgrade may keep, names this path.
ln -s guides/deployment.md "$root/usr/share/doc/segue/docs"
# Servers read these, and minimal systems leave out all of /usr/share/doc.
mkdir "$root/usr/share/segue"
mv "$root/usr/share/doc/segue/monitoring" "$root/usr/share/segue"
ln -s ../../segue/monitoring "$root/usr/share/doc/segue/monitoring"

sums=$(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum)
# Not du, whose answer depends on the file system.
kibibytes=$(find "$root" -printf '%y %s\n' |
  awk '{sum += $1 == "f" ? int(($2 + 1023) / 1024) : 1} END {print sum}')
put DEBIAN/md5sums <<< "$sums"
put DEBIAN/conffiles <<< /etc/segue/segue.yaml
for script in postinst prerm postrm; do
  put "DEBIAN/$script" 755 < "packaging/debian/$script"
done
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps --warnings=0 -O "$root/usr/bin/segue")
version=$("$segue" --version)
sed -e "s/@VERSION@/${version#segue }/" \
  -e "s/@ARCHITECTURE@/$(dpkg --print-architecture)/" \
  -e "s/@KIBIBYTES@/$kibibytes/" \
  -e "s/@LIBRARIES@/${libraries#shlibs:Depends=}/" \
  packaging/debian/control | put DEBIAN/control

dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$output" > /dev/null
