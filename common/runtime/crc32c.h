// Computes CRC32C checksums, with the processor's instructions where it can.
#pragma once

#include <cstdint>

#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"

namespace segue {

// To continue a checksum, pass that of the preceding bytes as `so_far`.
uint32_t Crc32c(absl::string_view bytes, uint32_t so_far = 0);
uint32_t Crc32c(const absl::Cord& bytes, uint32_t so_far = 0);

}  // namespace segue
