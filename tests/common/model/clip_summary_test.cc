#include "common/model/clip_summary.h"

#include <limits>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace segue {
namespace {

using ::testing::HasSubstr;

constexpr int64_t kBlockBytes = 1000;

// Each rendition has 1,500 bytes.
v1::ClipSummary WithRenditionsAt(const std::vector<int64_t>& offsets) {
  v1::ClipSummary one;
  one.set_video_bytes(1400);
  one.set_index_bytes(100);
  one.set_duration_us(1'000'000);
  one.set_peak_bytes_per_second(1400);
  v1::ClipSummary title = one;
  for (const int64_t offset : offsets) {
    v1::Rendition& rendition = *title.add_renditions();
    rendition.set_offset(offset);
    *rendition.mutable_summary() = one;
  }
  return title;
}

std::string Fault(const v1::ClipSummary& summary) {
  return std::string(CheckSummary(summary, kBlockBytes).message());
}

TEST(ClipSummary, EndsWithItsLastRendition) {
  EXPECT_EQ(Fault(WithRenditionsAt({2000, 4000})), "");
  EXPECT_EQ(StoredBytes(WithRenditionsAt({2000, 4000})), 5500);
  EXPECT_EQ(StoredBytes(WithRenditionsAt({})), 1500);
}

TEST(ClipSummary, RefusesMisplacedRenditions) {
  EXPECT_THAT(Fault(WithRenditionsAt({1000})), HasSubstr("1 begins before"));
  EXPECT_THAT(Fault(WithRenditionsAt({4000, 2000})),
              HasSubstr("2 begins before"));
  EXPECT_THAT(Fault(WithRenditionsAt({1500})), HasSubstr("start of a block"));
  EXPECT_THAT(Fault(WithRenditionsAt({std::numeric_limits<int64_t>::max()})),
              HasSubstr("beyond"));
  EXPECT_THAT(Fault(WithRenditionsAt(std::vector<int64_t>(9))),
              HasSubstr("at most 8"));
}

TEST(ClipSummary, RefusesNestedAndEmptyRenditions) {
  v1::ClipSummary title = WithRenditionsAt({2000});
  *title.mutable_renditions(0)->mutable_summary() = WithRenditionsAt({2000});
  EXPECT_THAT(Fault(title), HasSubstr("of its own"));
  title.mutable_renditions(0)->clear_summary();
  EXPECT_THAT(Fault(title), HasSubstr("wrong size"));
}

}  // namespace
}  // namespace segue
