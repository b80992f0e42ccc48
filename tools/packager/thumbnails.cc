#include "tools/packager/thumbnails.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "common/model/clip_summary.h"

namespace segue::packager {
namespace {

constexpr double kWidth = 160;
// Enough for an upright phone's picture at the full width.
constexpr double kMaxHeight = 288;
// Small sheets keep the encoder's memory low, and arrive soon on a slow link.
constexpr uint32_t kMaxSheetSide = 5;
constexpr absl::Duration kShortestInterval = absl::Seconds(1);
// A larger picture takes longer to decode, so a clip of those gets fewer.
constexpr int64_t kMaxDecodedPixels = int64_t{100} * 1920 * 1080;
constexpr int64_t kLowestLimit = 50;
constexpr int64_t kHighestLimit = 300;
static_assert(kHighestLimit <=
              kMaxThumbnailSheets * kMaxSheetSide * kMaxSheetSide);

uint32_t Even(double side) {
  return 2 * static_cast<uint32_t>(std::max(1L, std::lround(side / 2)));
}

absl::Duration LongestKeyframeGap(const ClipIndex& index) {
  absl::Duration longest;
  absl::Duration last;
  for (ClipIndex::Iterator at = index.begin();
       at.number() < index.fragment_count(); ++at) {
    if ((*at).keyframe_bytes == 0) continue;
    longest = std::max(longest, at.time() - last);
    last = at.time();
  }
  return std::max(longest, index.duration() - last);
}

// Prefers the last keyframe in the interval's first half.
int KeyframeWithin(const ClipIndex& index, absl::Duration from,
                   absl::Duration interval) {
  const int early = index.KeyframeAtOrBefore(from + interval / 2);
  if (index.Time(early) >= from) return early;
  return index.KeyframeAtOrBefore(from + interval - absl::Microseconds(1));
}

}  // namespace

int ThumbnailPlan::sheet_count() const {
  const uint32_t full = grid.columns() * grid.rows();
  return static_cast<int>((grid.count() + full - 1) / full);
}

ThumbnailPlan PlanThumbnails(const ClipIndex& index) {
  const double width = std::max(index.proto().video().width(), 1U);
  const double height = std::max(index.proto().video().height(), 1U);
  const int64_t limit =
      std::clamp(static_cast<int64_t>(kMaxDecodedPixels / (width * height)),
                 kLowestLimit, kHighestLimit);
  const absl::Duration interval =
      absl::Ceil(std::max({kShortestInterval, index.duration() / limit,
                           LongestKeyframeGap(index)}),
                 absl::Milliseconds(1));
  ThumbnailPlan plan;
  for (absl::Duration from; from < index.duration(); from += interval) {
    plan.fragments.push_back(KeyframeWithin(index, from, interval));
  }
  const auto count = static_cast<uint32_t>(plan.fragments.size());
  const double scale = std::min(kWidth / width, kMaxHeight / height);
  v1::Thumbnails& grid = plan.grid;
  grid.set_width(Even(width * scale));
  grid.set_height(Even(height * scale));
  grid.set_columns(std::clamp(count, 1U, kMaxSheetSide));
  grid.set_rows(std::clamp((count + grid.columns() - 1) / grid.columns(), 1U,
                           kMaxSheetSide));
  grid.set_interval_us(absl::ToInt64Microseconds(interval));
  grid.set_count(count);
  return plan;
}

// The marker that ends an image cannot occur within its coded data (T.81,
// B.1.1.5), and FFmpeg's tables do not hold it.
std::vector<std::string> SplitJpegs(absl::string_view bytes) {
  constexpr absl::string_view kEndOfImage = "\xff\xd9";
  std::vector<std::string> images;
  for (size_t end = bytes.find(kEndOfImage); end != absl::string_view::npos;
       end = bytes.find(kEndOfImage)) {
    images.emplace_back(bytes.substr(0, end + kEndOfImage.size()));
    bytes.remove_prefix(images.back().size());
  }
  return images;
}

}  // namespace segue::packager
