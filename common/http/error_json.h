#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace segue::http {

// {"error": reason}. A reason can quote a name from a URL, so it need not be
// UTF-8.
std::string ErrorJson(absl::string_view reason);

}  // namespace segue::http
