#include "storage_node/service/read_job.h"

#include <algorithm>
#include <utility>

#include "storage_node/chunks/chunk_io.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {

ReadJob::ReadJob(Device& device, v1::ChunkRecord chunk,
                 const v1::ReadRequest& request)
    : chunk_(std::move(chunk)),
      page_bytes_(ReadPageBytes(chunk_)),
      first_page_(request.offset() / page_bytes_),
      wanted_begin_(request.offset() % page_bytes_),
      wanted_end_(wanted_begin_ + request.length()) {
  const auto end_of_pages = [&](int64_t leading) {
    return std::min(RoundUp(wanted_begin_ + leading, page_bytes_),
                    chunk_.length() - first_page_ * page_bytes_);
  };
  const int64_t length = request.length();
  bytes = end_of_pages(length);
  // A count that is not inside the read marks no part. The picture is needed to
  // start playing, so it is always among the urgent bytes.
  if (request.first_bytes() > 0 && request.first_bytes() < length) {
    first_bytes = end_of_pages(request.first_bytes());
  }
  if (const int64_t opening =
          std::max(request.first_bytes(), request.urgent_bytes());
      request.urgent_bytes() > 0 && opening < length) {
    urgent_bytes = end_of_pages(opening);
  }
  transfer = [this, &device](int64_t from, int64_t to) {
    return ReadPages(device, chunk_, PageAt(from), PageAt(to), MemoryAt(from));
  };
  locate = [this](int64_t from, int64_t to) {
    return LocatePages(chunk_, PageAt(from), PageAt(to), MemoryAt(from));
  };
  verify = [this](int64_t from, int64_t to) {
    return VerifyPages(chunk_, PageAt(from), PageAt(to), MemoryAt(from));
  };
}

absl::Cord ReadJob::TakePart() {
  const int64_t from = std::max(part_begin, wanted_begin_);
  const absl::string_view part(MemoryAt(from),
                               std::min(PartEnd(), wanted_end_) - from);
  return absl::MakeCordFromExternal(part, [held = std::move(buffer_)] {});
}

int64_t ReadJob::PageAt(int64_t offset) const {
  return first_page_ + RoundUp(offset, page_bytes_) / page_bytes_;
}

char* ReadJob::MemoryAt(int64_t offset) {
  if (buffer_ == nullptr) buffer_ = TakeBuffer(PartEnd() - part_begin);
  return buffer_.get() + (offset - part_begin);
}

}  // namespace segue
