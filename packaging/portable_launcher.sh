#!/bin/sh
# Runs Segue with the archive's own dynamic loader and libraries. Options, unlike
# LD_LIBRARY_PATH, do not pass on to FFmpeg, which needs the system's libraries.
set -eu
# Under a loader that is run by name, /proc/self/exe names the loader. Segue starts
# its servers through this variable instead.
SEGUE_LAUNCHER=$(readlink -f "$0")
export SEGUE_LAUNCHER
top=${SEGUE_LAUNCHER%/bin/*}
exec "$top/lib/segue" --library-path "$top/lib" --argv0 "$0" "$top/libexec/segue" "$@"
