// What the libFuzzer targets share. tools/fuzz.sh builds and runs them.
#pragma once

#include "absl/strings/string_view.h"

namespace segue {

// Each target defines this. It stops the program if the code misbehaves.
void Fuzz(absl::string_view input);

}  // namespace segue
