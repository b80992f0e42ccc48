#include "tools/bench/compare/box_splitter.h"

#include <algorithm>

#include "common/mp4/bytes.h"

namespace segue::compare {
namespace {

constexpr size_t kBoxHeaderBytes = 8;
// A box header, and the piece's offset in its clip.
constexpr size_t kPieceHeaderBytes = 16;
constexpr size_t kMaxEventBytes = 16 << 10;

}  // namespace

absl::Status BoxSplitter::Take(absl::string_view media) {
  const auto take = [&media](uint64_t most) {
    const absl::string_view taken = media.substr(0, most);
    media.remove_prefix(taken.size());
    return taken;
  };
  const auto holds = [&](size_t size) {
    const absl::string_view more = take(size - std::min(size, head_.size()));
    head_.append(more.begin(), more.end());
    return head_.size() >= size;
  };
  while (!media.empty()) {
    if (rest_ > 0) {
      const absl::string_view bytes = take(rest_);
      rest_ -= bytes.size();
      on_bytes_(bytes);
      continue;
    }
    if (!holds(kBoxHeaderBytes)) break;
    const size_t size = mp4::ByteReader(head_).U32();
    const std::string type = head_.substr(4, 4);
    if (type == "sgbl" && size >= kPieceHeaderBytes) {
      if (!holds(kPieceHeaderBytes)) break;
      rest_ = size - kPieceHeaderBytes;
    } else if (type == "sgev" && size >= kBoxHeaderBytes &&
               size <= kMaxEventBytes) {
      if (!holds(size)) break;
      on_event_(head_.substr(kBoxHeaderBytes));
    } else {
      return absl::DataLossError("the media is not boxes of blocks and events");
    }
    head_.clear();
  }
  return absl::OkStatus();
}

}  // namespace segue::compare
