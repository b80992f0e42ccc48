#pragma once

#include <cstdint>

#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"

namespace segue {

// The CRC32C of `bytes`, carrying on from that of the bytes before them.
uint32_t Crc32c(absl::string_view bytes, uint32_t so_far = 0);
uint32_t Crc32c(const absl::Cord& bytes, uint32_t so_far = 0);

}  // namespace segue
