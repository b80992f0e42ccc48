// Follows stitched playlists as a player would, and has FFmpeg decode the
// result.
#include "network_node/hls/stitched_segment.h"

#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "network_node/hls/playlist.h"
#include "network_node/hls/sound.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"

namespace segue::hls {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

class StitchedSegmentTest : public testing::Test {
 protected:
  StitchedSegmentTest() { clips_.reserve(8); }

  Part Add(const SampleClip& sample, double from, double to) {
    clips_.push_back(PackagedClip::From(MakeClip("clip.mp4", sample)));
    return {.index = &clips_.back().index,
            .from = absl::Seconds(from),
            .to = absl::Seconds(to),
            .segment_uri_prefix = absl::StrCat(clips_.size() - 1, "/")};
  }

  template <typename Maker>
  static absl::Cord Feed(const PackagedClip& clip, Maker& maker) {
    const std::string stored =
        clip.video.substr(maker.stored_offset(), maker.stored_bytes());
    absl::Cord made;
    for (size_t at = 0; at < stored.size(); at += 1000) {
      made.Append(maker.Take(absl::Cord(stored.substr(at, 1000))));
    }
    return made;
  }

  // Everything that the playlist names, in order, in one file.
  std::string Follow(const std::string& playlist) const {
    absl::Cord file;
    for (absl::string_view uri :
         absl::StrSplit(playlist, '\n', absl::SkipEmpty())) {
      if (absl::ConsumePrefix(&uri, "#EXT-X-MAP:URI=\"")) uri.remove_suffix(1);
      if (absl::StartsWith(uri, "#")) continue;
      const PackagedClip& clip = clips_.at(uri[0] - '0');
      const absl::string_view token = uri.substr(2);
      if (SoundSegment::IsToken(token)) {
        SoundMaker maker(clip.index,
                         SoundSegment::Parse(token, clip.index).value());
        file.Append(maker.stored_bytes() == 0 ? maker.Take({})
                                              : Feed(clip, maker));
      } else {
        SegmentMaker maker(clip.index,
                           StitchedSegment::Parse(token, clip.index).value());
        file.Append(maker.stored_bytes() == 0 ? maker.init_segment()
                                              : Feed(clip, maker));
      }
    }
    return WriteMedia("stitched.mp4", static_cast<std::string>(file));
  }

  // Appends a clip's frames from `first` up to `end`.
  void Expect(int clip, int first, int end) {
    const auto all = DecodeVideo(clips_[clip].package.video_path).hashes;
    expected_.insert(expected_.end(), all.begin() + first, all.begin() + end);
  }

  std::vector<PackagedClip> clips_;
  std::vector<std::string> expected_;
};

TEST_F(StitchedSegmentTest, SilentAndUnlikeClipsPlayOnOneTimeline) {
  const std::vector<Part> parts = {Add({.sample_rate = 0}, 1, 4),
                                   Add({.look = 1, .options = "-ac 2"}, 1, 4),
                                   Add({.seconds = 1,
                                        .size = "320x180",
                                        .options = "-ac 2 -profile:v baseline"},
                                       0, 1)};
  Expect(0, 25, 100);
  Expect(1, 25, 100);
  Expect(2, 0, 25);
  const std::string playlist = MediaPlaylist(parts).value();
  EXPECT_THAT(playlist, testing::Not(testing::HasSubstr("DISCONTINUITY")));
  const std::string file = Follow(playlist);
  const DecodedVideo seen = DecodeVideo(file);
  EXPECT_EQ(seen.complaints, "");
  ASSERT_EQ(seen.hashes, expected_);
  for (size_t i = 0; i < seen.times.size(); ++i) {
    ASSERT_NEAR(seen.times[i], i / 25.0, 0.001);
  }
  EXPECT_THAT(BeepTimes(file), Pointwise(DoubleNear(0.03), {3, 4, 5, 6}));

  const DecodedVideo stills =
      DecodeVideo(Follow(IFramePlaylist(parts).value()));
  ASSERT_EQ(stills.hashes.size(), 7);
  for (size_t i = 0; i < stills.hashes.size(); ++i) {
    EXPECT_EQ(stills.hashes[i], expected_[25 * i]);
    EXPECT_NEAR(stills.times[i], i, 0.001);
  }
}

TEST_F(StitchedSegmentTest, PictureAndSoundApartKeepTheirTimes) {
  const std::vector<Part> parts = {Add({.seconds = 6}, 1, 6),
                                   Add({.look = 1, .sample_rate = 0}, 0, 3),
                                   Add({.seconds = 6, .look = 2}, 1, 6)};
  Expect(0, 25, 150);
  Expect(1, 0, 75);
  Expect(2, 25, 150);
  const std::string picture = Follow(PicturePlaylist(parts).value());
  EXPECT_EQ(ProbeMedia(picture, "stream=codec_name"), "h264");
  EXPECT_EQ(DecodeVideo(picture).hashes, expected_);

  // The alternate sound ends before its picture does.
  std::vector<Part> files = parts;
  files[0] = Add({.seconds = 3.5, .options = "-vn"}, 0, 0);
  const std::string sound = Follow(SoundPlaylist(parts, files).value());
  EXPECT_EQ(ProbeMedia(sound, "stream=codec_name"), "aac");
  EXPECT_THAT(BeepTimes(sound),
              Pointwise(DoubleNear(0.03), {0, 1, 2, 8, 9, 10, 11, 12}));
  // No frame is lost or repeated, at a segment's end or at a join.
  const std::vector<std::string> starts =
      absl::StrSplit(ProbeMedia(sound, "packet=pts_time"), ',');
  constexpr double kFrameSeconds = 1024 / 48000.0;
  EXPECT_NEAR(starts.size() * kFrameSeconds, 13, 2 * kFrameSeconds);
  for (size_t i = 1; i < starts.size(); ++i) {
    ASSERT_NEAR(std::stod(starts[i]) - std::stod(starts[i - 1]), kFrameSeconds,
                0.9 * kFrameSeconds)
        << starts[i];
  }
}

TEST_F(StitchedSegmentTest, OpenKeyframeLosesItsLeadingPicturesOnlyAtAJoin) {
  const Part part =
      Add({.seconds = 5,
           .sample_rate = 0,
           .options = "-c:v libx265 -x265-params log-level=none:scenecut=0:"
                      "b-adapt=0:bframes=6:keyint=25:min-keyint=25"},
          1, 5);
  Expect(0, 25, 125);
  Expect(0, 25, 125);
  const std::string file = Follow(MediaPlaylist({part, part}).value());
  const DecodedVideo seen = DecodeVideo(file);
  EXPECT_EQ(seen.complaints, "");
  ASSERT_EQ(seen.hashes, expected_);
  const ClipIndex& index = *part.index;
  EXPECT_NEAR(
      seen.times[100],
      absl::ToDoubleSeconds(index.duration() -
                            index.Time(index.KeyframeAtOrBefore(part.from))),
      0.001);
  EXPECT_EQ(ProbeMedia(file, "stream=codec_name"), "hevc");
}

TEST_F(StitchedSegmentTest, TokensThatDoNotFitTheClipAreRefused) {
  const ClipIndex& index = *Add({.seconds = 1}, 0, 1).index;
  const StitchedSegment good{.kind = StitchedSegment::Kind::kAfterJoin,
                             .end = 2,
                             .reorder_delay_ticks = 30000};
  EXPECT_EQ(StitchedSegment::Parse(good.Token(), index).value().Token(),
            good.Token());
  std::vector<StitchedSegment> bad(6, good);
  bad[0].first = 1;
  bad[1].end = 0;
  bad[2].end = index.fragment_count() + 1;
  bad[3].ticks = -1;
  bad[4].ticks = INT64_MAX;
  bad[5].reorder_delay_ticks = 0;
  for (const StitchedSegment& segment : bad) {
    EXPECT_FALSE(StitchedSegment::Parse(segment.Token(), index).ok())
        << segment.Token();
  }
  EXPECT_FALSE(StitchedSegment::Parse("", index).ok());
}

}  // namespace
}  // namespace segue::hls
