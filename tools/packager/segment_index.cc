#include "tools/packager/segment_index.h"

#include <cstdint>
#include <vector>

#include "common/mp4/bytes.h"
#include "common/mp4/timescale.h"

namespace segue::packager {
namespace {

constexpr int kMaxReferences = 65535;
constexpr uint32_t kStartsWithAccessPoint = 0x80000000;

struct Reference {
  int64_t bytes = 0;
  int64_t duration_us = 0;
};

}  // namespace

std::string SegmentIndex(const v1::ClipIndex& index) {
  const int fewest = index.fragment_bytes_size() / kMaxReferences + 1;
  std::vector<Reference> references;
  int fragments = fewest;
  for (int i = 0; i < index.fragment_bytes_size(); ++i, ++fragments) {
    if (index.fragment_keyframe_bytes(i) > 0 && fragments >= fewest) {
      references.emplace_back();
      fragments = 0;
    }
    references.back().bytes += index.fragment_bytes(i);
    references.back().duration_us += index.fragment_duration_us(i);
  }
  mp4::ByteWriter out;
  out.Open("sidx", 0, 0);
  out.U32(index.has_video() ? mp4::kVideoTrack : mp4::kAudioTrack);
  out.U32(mp4::kTicksPerSecond).Zeros(10).U16(references.size());
  int64_t us = 0;
  for (const Reference& reference : references) {
    const int64_t start_ticks = mp4::ToTicks(us, 1'000'000);
    us += reference.duration_us;
    out.U32(reference.bytes).U32(mp4::ToTicks(us, 1'000'000) - start_ticks);
    out.U32(kStartsWithAccessPoint);
  }
  return out.Close().Take();
}

}  // namespace segue::packager
