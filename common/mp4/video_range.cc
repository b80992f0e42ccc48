#include "common/mp4/video_range.h"

#include <cstdint>

#include "common/mp4/boxes.h"
#include "common/mp4/bytes.h"

namespace segue::mp4 {

VideoRange ReadVideoRange(absl::string_view sample_entry) {
  // Transfer characteristics (ITU-T H.273, table 3).
  constexpr uint32_t kReserved = 0;
  constexpr uint32_t kUnspecified = 2;
  constexpr uint32_t kPq = 16;
  constexpr uint32_t kHlg = 18;
  const absl::string_view boxes =
      absl::ClippedSubstr(sample_entry, 8 + kVideoFieldBytes);
  uint32_t transfer = ByteReader(FindBox(boxes, {"vpcC"})).Skip(8).U8();
  for (const Box& box : SplitBoxes(boxes)) {
    // Another kind of `colr` box holds an ICC profile.
    ByteReader in(box.contents);
    if (box.type == "colr" && in.Bytes(4) == "nclx") {
      transfer = in.Skip(2).U16();
    }
  }
  if (transfer == kPq) return VideoRange::kPq;
  if (transfer == kHlg) return VideoRange::kHlg;
  return transfer == kReserved || transfer == kUnspecified
             ? VideoRange::kUnknown
             : VideoRange::kSdr;
}

}  // namespace segue::mp4
