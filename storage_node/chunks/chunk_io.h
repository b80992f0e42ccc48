// Reads and writes a chunk's pages, from `first` up to but not including `end`.
// `buffer` is sector-aligned, begins with page `first`, and has room for the
// chunk's last page rounded up to a sector.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "segue/v1/records.pb.h"
#include "storage_node/io/device.h"

namespace segue {

// Returns DataLoss if any page fails its checksum.
absl::Status ReadPages(Device& device, const v1::ChunkRecord& chunk,
                       int64_t first, int64_t end, char* buffer);

// Writes to every extent that holds the pages.
absl::Status WritePages(Device& device, const v1::ChunkRecord& chunk,
                        int64_t first, int64_t end, const char* buffer);

}  // namespace segue
