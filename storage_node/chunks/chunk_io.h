// Moves a chunk's pages between memory and its extents.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "segue/v1/records.pb.h"
#include "storage_node/io/device.h"

namespace segue {

// For both, `buffer` is aligned, begins with page `first`, and has room for the
// chunk's last page rounded up to a sector.

// DataLoss if any page fails its checksum.
absl::Status ReadPages(Device& device, const v1::ChunkRecord& chunk,
                       int64_t first, int64_t end, char* buffer);

// Writes to every extent that holds the pages.
absl::Status WritePages(Device& device, const v1::ChunkRecord& chunk,
                        int64_t first, int64_t end, const char* buffer);

}  // namespace segue
