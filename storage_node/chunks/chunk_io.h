// Reads and writes a chunk's pages, from `first` up to but not including `end`.
// `buffer` is sector-aligned, begins with page `first`, and has room for the
// chunk's last page rounded up to a sector.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/status.h"
#include "segue/v1/records.pb.h"
#include "storage_node/io/device.h"

namespace segue {

// The size of the pages in which the chunk is read: kShortPageBytes if it has
// checksums for those, or else kPageBytes. Writes always count in kPageBytes.
int64_t ReadPageBytes(const v1::ChunkRecord& chunk);

// Returns DataLoss if any page fails its checksum.
absl::Status ReadPages(Device& device, const v1::ChunkRecord& chunk,
                       int64_t first, int64_t end, char* buffer);

// The two halves of ReadPages(), for a caller that does the read itself. The
// first returns nothing unless the pages lie in one extent.
std::optional<DeviceRead> LocatePages(const v1::ChunkRecord& chunk,
                                      int64_t first, int64_t end, char* buffer);
absl::Status VerifyPages(const v1::ChunkRecord& chunk, int64_t first,
                         int64_t end, const char* buffer);

// Writes to every extent that holds the pages.
absl::Status WritePages(Device& device, const v1::ChunkRecord& chunk,
                        int64_t first, int64_t end, const char* buffer);

}  // namespace segue
