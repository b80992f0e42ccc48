#include "storage_node/chunks/chunk_io.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/layout.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

int64_t EndOfPages(const v1::ChunkRecord& chunk, int64_t end,
                   int64_t page_bytes) {
  return std::min(end * page_bytes, RoundUp(chunk.length(), kSectorBytes));
}

// The longest single read of the chunk's bytes from `at` towards `stop`. It is
// empty if no extent holds the first of them.
DeviceRead NextRead(const v1::ChunkRecord& chunk, int64_t at, int64_t stop,
                    char* into) {
  // The last extent that holds a byte holds most of what follows it.
  const auto extent = std::find_if(
      chunk.extents().rbegin(), chunk.extents().rend(),
      [at](const auto& candidate) { return candidate.chunk_offset() <= at; });
  if (extent == chunk.extents().rend()) return {};
  const int64_t length =
      std::min(stop, extent->chunk_offset() + extent->length()) - at;
  if (length <= 0) return {};
  return {extent->disk_offset() + at - extent->chunk_offset(),
          {into, static_cast<size_t>(length)}};
}

}  // namespace

int64_t ReadPageBytes(const v1::ChunkRecord& chunk) {
  return chunk.short_page_crc32c().empty() ? kPageBytes : kShortPageBytes;
}

absl::Status ReadPages(Device& device, const v1::ChunkRecord& chunk,
                       int64_t first, int64_t end, char* buffer) {
  const int64_t start = first * ReadPageBytes(chunk);
  const int64_t stop = EndOfPages(chunk, end, ReadPageBytes(chunk));
  for (int64_t at = start; at < stop;) {
    const DeviceRead read = NextRead(chunk, at, stop, buffer + (at - start));
    if (read.into.empty()) return absl::DataLossError("its extents have a gap");
    RETURN_IF_ERROR(device.Read(read.offset, read.into));
    at += std::ssize(read.into);
  }
  return VerifyPages(chunk, first, end, buffer);
}

std::optional<DeviceRead> LocatePages(const v1::ChunkRecord& chunk,
                                      int64_t first, int64_t end,
                                      char* buffer) {
  const int64_t start = first * ReadPageBytes(chunk);
  const int64_t stop = EndOfPages(chunk, end, ReadPageBytes(chunk));
  const DeviceRead read = NextRead(chunk, start, stop, buffer);
  if (std::ssize(read.into) != stop - start) return std::nullopt;
  return read;
}

absl::Status VerifyPages(const v1::ChunkRecord& chunk, int64_t first,
                         int64_t end, const char* buffer) {
  const int64_t page_bytes = ReadPageBytes(chunk);
  const auto& checksums = page_bytes == kPageBytes ? chunk.page_crc32c()
                                                   : chunk.short_page_crc32c();
  for (int64_t page = first; page < end; ++page) {
    const absl::string_view bytes(
        buffer + (page - first) * page_bytes,
        std::min(page_bytes, chunk.length() - page * page_bytes));
    if (page >= checksums.size() ||
        Crc32c(bytes) != checksums[static_cast<int>(page)]) {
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
    const int64_t to = std::min(EndOfPages(chunk, end, kPageBytes),
                                extent.chunk_offset() + extent.length());
    if (from >= to) continue;
    RETURN_IF_ERROR(device.Write(
        extent.disk_offset() + from - extent.chunk_offset(),
        {buffer + (from - start), static_cast<size_t>(to - from)}));
  }
  return absl::OkStatus();
}

}  // namespace segue
