// A network node's view of one stored clip.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/model/clip_index.h"
#include "common/model/clip_record.h"
#include "common/model/ids.h"
#include "common/model/layout.h"
#include "segue/v1/clip.pb.h"

namespace segue {

// A clip's record and layout, which are enough to fetch its bytes.
struct StoredClip {
  ClipId id() const { return ClipId(record.id()); }
  // The id as HTTP clients see it.
  std::string version() const {
    return absl::StrCat(absl::Hex(record.id(), absl::kZeroPad16));
  }
  double peak_bytes_per_second() const {
    return record.summary().peak_bytes_per_second();
  }
  double reserved_bytes_per_second() const {
    return ReservedBytesPerSecond(record.summary());
  }
  int64_t BlockOf(int64_t offset) const { return offset / layout.block_bytes; }
  int64_t BlockStart(int64_t block) const { return block * layout.block_bytes; }
  // Where the block that holds the byte ends. The video's last block runs on
  // into the index.
  int64_t BlockEnd(int64_t offset) const {
    return std::min(BlockStart(BlockOf(offset) + 1), layout.bytes);
  }

  v1::Clip record;
  Layout layout;
};

// A clip with its index, which is enough to play it. It is immutable, so a
// holder never sees another clip's bytes, whatever becomes of the name.
struct Clip : StoredClip {
  ClipIndex index;
};

using ClipPtr = std::shared_ptr<const Clip>;

}  // namespace segue
