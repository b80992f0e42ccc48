#include "common/runtime/crc32c.h"

#include <isa-l/crc.h>

#include <algorithm>

namespace segue {

uint32_t Crc32c(absl::string_view bytes, uint32_t so_far) {
  uint32_t state = ~so_far;
  while (!bytes.empty()) {
    // ISA-L takes an int length and a mutable pointer, but only reads.
    const int length =
        static_cast<int>(std::min<size_t>(bytes.size(), 1 << 30));
    state = crc32_iscsi(
        reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data())),
        length, state);
    bytes.remove_prefix(length);
  }
  return ~state;
}

uint32_t Crc32c(const absl::Cord& bytes, uint32_t so_far) {
  for (absl::string_view piece : bytes.Chunks()) so_far = Crc32c(piece, so_far);
  return so_far;
}

}  // namespace segue
