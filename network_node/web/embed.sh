#!/bin/sh
# Prints the definition of Files() in files.h for the text files given.
set -eu
echo '#include "network_node/web/files.h"'
echo 'std::vector<segue::web::File> segue::web::Files() { return {'
for file in "$@"; do
  printf '{"%s", R"embedded(' "$(basename "$file")"
  cat "$file"
  echo ')embedded"},'
done
echo '}; }'
