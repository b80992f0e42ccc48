// The media of a stream of blocks, as the comparison's viewers read it.

#include <string>

#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/bench/compare/box_splitter.h"

namespace segue {
namespace {

std::string SplitInSteps(absl::string_view media, size_t step) {
  std::string found;
  compare::BoxSplitter splitter(
      [&](const std::string& event) { found += "<" + event + ">"; },
      [&](absl::string_view bytes) { found += std::string(bytes); });
  for (size_t at = 0; at < media.size(); at += step) {
    if (!splitter.Take(media.substr(at, step)).ok()) return found + "!";
  }
  return found;
}

}  // namespace

void Fuzz(absl::string_view input) {
  SEGUE_CHECK(SplitInSteps(input, 3) == SplitInSteps(input, input.size()));
}

}  // namespace segue
