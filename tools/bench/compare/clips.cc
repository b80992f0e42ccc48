#include "tools/bench/compare/library.h"

#include <cstring>

#include "absl/strings/str_cat.h"
#include "common/runtime/crc32c.h"

namespace segue::compare {

Library::Library(int clips, int64_t blocks_per_clip)
    : clips_(clips), blocks_per_clip_(blocks_per_clip) {
  for (int clip = 0; clip < clips; ++clip) {
    for (int64_t block = 0; block < blocks_per_clip; ++block) {
      checksums_.push_back(Crc32c(Block({clip, block})));
    }
  }
}

std::string Library::Name(int clip) { return absl::StrCat("clip-", clip); }

void Library::Fill(int clip, int64_t offset, absl::Span<char> into) {
  // Any odd step makes each word of the library differ from all the others.
  constexpr uint64_t kStep = 0xd1342543de82ef95;
  uint64_t word = ((static_cast<uint64_t>(clip) << 40) + offset / 8) * kStep;
  for (size_t at = 0; at < into.size(); at += sizeof(word), word += kStep) {
    std::memcpy(into.data() + at, &word, sizeof(word));
  }
}

std::string Library::Block(Place place) {
  std::string bytes(kBlockBytes, '\0');
  Fill(place.clip, place.block * kBlockBytes, absl::MakeSpan(bytes));
  return bytes;
}

void BlockCheck::Take(absl::string_view& bytes) {
  const absl::string_view own = bytes.substr(0, kBlockBytes - held_);
  checksum_ = Crc32c(own, checksum_);
  held_ += static_cast<int64_t>(own.size());
  bytes.remove_prefix(own.size());
}

}  // namespace segue::compare
