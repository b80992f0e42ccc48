// A network node's view of one stored clip.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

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
//
// Each lower rendition and alternate sound track is a Clip too. It has the same
// id and name, its own summary and index, and a layout from RenditionLayout().
struct Clip : StoredClip {
  int height() const { return static_cast<int>(record.summary().height()); }

  ClipIndex index;
  // The number of its file; see FileCount().
  int rendition = 0;
  // Only in rendition 0: the others, in order.
  std::vector<std::shared_ptr<const Clip>> lower;
  // Only in rendition 0: the sound tracks after the default one, in order.
  std::vector<std::shared_ptr<const Clip>> alternate_audio;
};

using ClipPtr = std::shared_ptr<const Clip>;

// `top` is rendition 0, and `number` is at most the number of its lower ones.
inline const ClipPtr& RenditionOf(const ClipPtr& top, int number) {
  return number == 0 ? top : top->lower[number - 1];
}

// The number of the best rendition that is at most `height` high, or else of
// the lowest.
inline int RenditionForHeight(const Clip& top, int height) {
  if (top.height() <= height) return 0;
  for (const ClipPtr& lower : top.lower) {
    if (lower->height() <= height) return lower->rendition;
  }
  return static_cast<int>(top.lower.size());
}

}  // namespace segue
