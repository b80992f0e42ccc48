#include "common/runtime/random.h"

#include <unistd.h>

#include "absl/strings/str_cat.h"
#include "common/runtime/environment.h"
#include "common/runtime/status.h"

namespace segue {

uint64_t RandomId() {
  uint64_t id = 0;
  while (id == 0) {
    if (Environment* const simulated = Environment::Current()) {
      id = simulated->RandomBits();
    } else {
      SEGUE_CHECK(getentropy(&id, sizeof(id)) == 0);
    }
  }
  return id;
}

std::string RandomToken() {
  return absl::StrCat(absl::Hex(RandomId(), absl::kZeroPad16),
                      absl::Hex(RandomId(), absl::kZeroPad16));
}

}  // namespace segue
