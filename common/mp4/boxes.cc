#include "common/mp4/boxes.h"

#include <algorithm>

#include "common/mp4/bytes.h"

namespace segue::mp4 {

std::optional<BoxHeader> ReadBoxHeader(absl::string_view bytes,
                                       int64_t remaining) {
  ByteReader in(bytes);
  BoxHeader header{.header_bytes = 8, .bytes = in.U32()};
  header.type = static_cast<std::string>(in.Bytes(4));
  if (header.bytes == 0) {
    header.bytes = remaining;
  } else if (header.bytes == 1) {
    header.header_bytes = kMaxBoxHeaderBytes;
    header.bytes = static_cast<int64_t>(in.U64());
  }
  if (!in.ok() || header.bytes < header.header_bytes) return std::nullopt;
  return header;
}

std::vector<Box> SplitBoxes(absl::string_view bytes) {
  std::vector<Box> boxes;
  while (const auto header = ReadBoxHeader(bytes, std::ssize(bytes))) {
    if (header->bytes > std::ssize(bytes)) break;
    const absl::string_view whole = bytes.substr(0, header->bytes);
    boxes.push_back({.type = whole.substr(4, 4),
                     .contents = whole.substr(header->header_bytes),
                     .whole = whole});
    bytes.remove_prefix(whole.size());
  }
  return boxes;
}

absl::string_view FindBox(absl::string_view bytes,
                          std::initializer_list<absl::string_view> path) {
  for (const absl::string_view type : path) {
    const std::vector<Box> boxes = SplitBoxes(bytes);
    const auto found =
        std::find_if(boxes.begin(), boxes.end(),
                     [&](const Box& b) { return b.type == type; });
    if (found == boxes.end()) return {};
    bytes = found->contents;
  }
  return bytes;
}

}  // namespace segue::mp4
