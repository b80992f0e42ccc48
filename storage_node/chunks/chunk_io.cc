#include "storage_node/chunks/chunk_io.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/layout.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

int64_t EndOfPages(const v1::ChunkRecord& chunk, int64_t end) {
  return std::min(end * kPageBytes, RoundUp(chunk.length(), kSectorBytes));
}

}  // namespace

absl::Status ReadPages(Device& device, const v1::ChunkRecord& chunk,
                       int64_t first, int64_t end, char* buffer) {
  const int64_t start = first * kPageBytes;
  const int64_t stop = EndOfPages(chunk, end);
  for (int64_t at = start; at < stop;) {
    // The last extent that holds a byte holds most of what follows it.
    const auto extent = std::find_if(
        chunk.extents().rbegin(), chunk.extents().rend(),
        [at](const auto& candidate) { return candidate.chunk_offset() <= at; });
    const int64_t length =
        extent == chunk.extents().rend()
            ? 0
            : std::min(stop, extent->chunk_offset() + extent->length()) - at;
    if (length <= 0) return absl::DataLossError("its extents have a gap");
    RETURN_IF_ERROR(
        device.Read(extent->disk_offset() + at - extent->chunk_offset(),
                    {buffer + (at - start), static_cast<size_t>(length)}));
    at += length;
  }
  for (int64_t page = first; page < end; ++page) {
    const absl::string_view bytes(
        buffer + (page - first) * kPageBytes,
        std::min(kPageBytes, chunk.length() - page * kPageBytes));
    if (page >= chunk.page_crc32c_size() ||
        Crc32c(bytes) != chunk.page_crc32c(static_cast<int>(page))) {
      return absl::DataLossError(
          absl::StrCat("page ", page, " of the chunk fails its checksum"));
    }
  }
  return absl::OkStatus();
}

absl::Status WritePages(Device& device, const v1::ChunkRecord& chunk,
                        int64_t first, int64_t end, const char* buffer) {
  const int64_t start = first * kPageBytes;
  for (const v1::ChunkRecord::Extent& extent : chunk.extents()) {
    const int64_t from = std::max(start, extent.chunk_offset());
    const int64_t to = std::min(EndOfPages(chunk, end),
                                extent.chunk_offset() + extent.length());
    if (from >= to) continue;
    RETURN_IF_ERROR(device.Write(
        extent.disk_offset() + from - extent.chunk_offset(),
        {buffer + (from - start), static_cast<size_t>(to - from)}));
  }
  return absl::OkStatus();
}

}  // namespace segue
