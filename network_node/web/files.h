// Gives the web page's files, which embed.sh builds into the binary.
#pragma once

#include <vector>

#include "absl/strings/string_view.h"

namespace segue::web {

struct File {
  absl::string_view name;
  absl::string_view content;
};

std::vector<File> Files();

}  // namespace segue::web
