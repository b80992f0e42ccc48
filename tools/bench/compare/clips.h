// The clips that every server is given.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/model/layout.h"

namespace segue::compare {

inline constexpr int64_t kBlockBytes = kDefaultBlockBytes;
// At 200 KiB/s.
inline constexpr absl::Duration kBlockPlayTime = absl::Milliseconds(1280);

struct Place {
  int clip = 0;
  int64_t block = 0;
};

// Clips of equal length, of pseudo-random bytes. No two blocks are alike.
class Library {
 public:
  Library(int clips, int64_t blocks_per_clip);

  int clips() const { return clips_; }
  int64_t blocks_per_clip() const { return blocks_per_clip_; }
  int64_t clip_bytes() const { return blocks_per_clip_ * kBlockBytes; }
  int64_t bytes() const { return clips_ * clip_bytes(); }

  static std::string Name(int clip);
  // `offset` and the length are multiples of 8.
  static void Fill(int clip, int64_t offset, absl::Span<char> into);
  static std::string Block(Place place);
  uint32_t Checksum(Place place) const {
    return checksums_[place.clip * blocks_per_clip_ + place.block];
  }

 private:
  int clips_;
  int64_t blocks_per_clip_;
  std::vector<uint32_t> checksums_;
};

// Checks one block as its bytes arrive.
class BlockCheck {
 public:
  // Takes from the front of `bytes` what belongs to the block.
  void Take(absl::string_view& bytes);
  int64_t held() const { return held_; }
  bool whole() const { return held_ == kBlockBytes; }
  bool Matches(const Library& library, Place place) const {
    return whole() && checksum_ == library.Checksum(place);
  }

 private:
  int64_t held_ = 0;
  uint32_t checksum_ = 0;
};

}  // namespace segue::compare
