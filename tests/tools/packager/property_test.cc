// Seeded tests of the box parser, and of cutting tracks into fragments.
#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/boxes.h"
#include "common/mp4/bytes.h"
#include "common/mp4/timescale.h"
#include "common/mp4/video_range.h"
#include "gtest/gtest.h"
#include "tests/media/sample_media.h"
#include "tools/packager/encodings.h"
#include "tools/packager/fragmenter.h"
#include "tools/packager/keyframes.h"
#include "tools/packager/timeline.h"
#include "tools/packager/track.h"
#include "tools/packager/truncation.h"

namespace segue::packager {
namespace {

using mp4::kTicksPerSecond;

TEST(BoxesTest, FindsExactlyTheWholeBoxesOfAnyPrefix) {
  for (int seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    std::string bytes;
    std::vector<std::string> contents;
    std::vector<size_t> ends;
    for (int i = 0; i < 6; ++i) {
      contents.emplace_back(random() % 40, static_cast<char>(random()));
      mp4::ByteWriter box;
      if (random() % 3 == 0) {
        box.U32(1).Bytes("wide").U64(16 + contents.back().size());
        box.Bytes(contents.back());
      } else {
        box.Open("slim").Bytes(contents.back()).Close();
      }
      bytes += box.Take();
      ends.push_back(bytes.size());
    }
    bytes.resize(random() % (bytes.size() + 1));
    const std::vector<mp4::Box> boxes = mp4::SplitBoxes(bytes);
    ASSERT_EQ(
        std::ssize(boxes),
        std::upper_bound(ends.begin(), ends.end(), bytes.size()) - ends.begin())
        << seed;
    for (size_t i = 0; i < boxes.size(); ++i) {
      EXPECT_EQ(boxes[i].contents, contents[i]) << seed;
    }
  }
}

TEST(VideoRangeTest, IsFoundAmongOtherBoxesOnlyIfItsBoxIsWhole) {
  for (int seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    const bool pq = random() % 2 == 0;
    mp4::ByteWriter out;
    out.Open("vp09").Zeros(mp4::kVideoFieldBytes);
    out.Open("colr").Bytes("prof").Zeros(random() % 20).Close();
    if (random() % 2 == 0) {
      out.Open("colr").Bytes("nclx").U16(9).U16(pq ? 16 : 1).Zeros(3).Close();
    } else {
      out.Open("vpcC").Zeros(8).U8(pq ? 16 : 1).Zeros(3).Close();
    }
    const std::string entry = out.Close().Take();
    EXPECT_EQ(mp4::ReadVideoRange(entry),
              pq ? mp4::VideoRange::kPq : mp4::VideoRange::kSdr)
        << seed;
    EXPECT_EQ(mp4::ReadVideoRange(entry.substr(0, random() % entry.size())),
              mp4::VideoRange::kUnknown)
        << seed;
  }
}

TEST(TrackTest, DamagedFileIsRefusedOrGivesSamplesWithinIt) {
  for (const char* track : {"-an", "-vn"}) {
    const std::string whole = ReadMedia(MakeClip(
        "track.mp4",
        {.seconds = 0.6,
         .size = "32x18",
         .frames_per_keyframe = 5,
         .options = absl::StrCat(track,
                                 " -b:a 8k -frag_duration 200000 -movflags "
                                 "delay_moov+default_base_moof")}));
    int refused = 0;
    for (int seed = 0; seed < 1000; ++seed) {
      std::mt19937 random(seed);
      std::string bytes = whole;
      for (int i = 0; i < seed % 8; ++i) {
        bytes[random() % bytes.size()] = static_cast<char>(random());
      }
      MediaFile file =
          MediaFile::OpenAndUnlink(WriteMedia("bad.mp4", bytes)).value();
      const bool seems_whole = CheckNotTruncated(file).ok();
      absl::StatusOr<Track> read = ReadTrack(std::move(file));
      if (bytes == whole) {
        ASSERT_TRUE(seems_whole && read.ok() && read->samples.size() >= 15);
      }
      if (!read.ok()) {
        ++refused;
        continue;
      }
      for (const Sample& sample : read->samples) {
        ASSERT_LE(sample.offset + sample.bytes, std::ssize(bytes)) << seed;
      }
      const auto video = ReadVideoEncoding(read->sample_entry, read->geometry);
      const auto audio = ReadAudioEncoding(read->sample_entry);
      if (bytes == whole) {
        EXPECT_NE(video.has_value(), audio.has_value());
      }
      if (video.has_value() && ValidateKeyframes(*video, *read).empty()) {
        EXPECT_TRUE(read->samples[0].IsKeyframe()) << seed;
      }
    }
    EXPECT_GT(refused, 0);
  }
}

// Pictures in groups whose last is decoded first, with the odd long pause, and
// sound that starts and ends where it likes and has the odd gap.
Tracks RandomTracks(std::mt19937& random) {
  constexpr int64_t kStart = 10 * kTicksPerSecond;
  constexpr int64_t kAacTicks = 7680;
  Tracks tracks;
  const int64_t frame_ticks = 1500 + random() % 30000;
  int64_t ticks = kStart;
  for (int group = 0; group < 60; ++group) {
    const bool keyframe = group == 0 || random() % 8 == 0;
    const int count = keyframe ? 1 : 1 + static_cast<int>(random() % 6);
    auto& samples = tracks.video.samples;
    for (int i = 0; i < count; ++i) {
      samples.push_back(
          {.ticks = ticks,
           .bytes = 100,
           .kind = keyframe ? SampleKind::kKeyframe : SampleKind::kDependent});
      ticks += random() % 40 == 0 ? 2 * kTicksPerSecond : frame_ticks;
    }
    std::rotate(samples.end() - count, samples.end() - 1, samples.end());
  }
  tracks.audio_encoding = mp4::CommonAudioEncoding();
  const auto slip = [&] {
    return static_cast<int64_t>(random() % kTicksPerSecond) -
           kTicksPerSecond / 2;
  };
  const int64_t end = ticks + slip();
  for (int64_t at = kStart + slip(); at < end; at += kAacTicks) {
    tracks.audio.samples.push_back({.ticks = at, .bytes = 50});
    if (random() % 100 == 0) at += static_cast<int64_t>(random() % 100000);
  }
  return tracks;
}

TEST(FragmenterTest, FragmentsTileTheTimelineAndKeepEveryPicturesTime) {
  for (int seed = 0; seed < 100; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    Tracks tracks = RandomTracks(random);
    const Timeline timeline = AlignTracks(0, tracks);
    const Fragmenter fragments(tracks, timeline);
    ASSERT_LE(fragments.reorder_delay_ticks(), mp4::kMaxReorderTicks);
    int64_t decoded = 0;
    int64_t heard = fragments.Header(0).audio.decode_ticks;
    ASSERT_LT(heard, 7680);
    auto picture = tracks.video.samples.begin();
    for (int i = 0; i < fragments.count(); ++i) {
      const mp4::FragmentHeader header = fragments.Header(i);
      ASSERT_EQ(header.video.decode_ticks, decoded);
      ASSERT_EQ(header.audio.decode_ticks, heard);
      ASSERT_EQ(header.keyframe, picture->IsKeyframe());
      for (const mp4::SampleRow& row : header.video.samples) {
        ASSERT_GT(row.duration_ticks, 0);
        ASSERT_EQ(decoded + row.offset_ticks - fragments.reorder_delay_ticks(),
                  picture->ticks);
        ASSERT_GE(picture->ticks, fragments.start(i).ticks);
        ASSERT_LT(picture->ticks, fragments.start(i + 1).ticks);
        decoded += row.duration_ticks;
        ++picture;
      }
      for (const mp4::SampleRow& row : header.audio.samples) {
        ASSERT_LE(row.duration_ticks, 7680 * 3 / 2);
        heard += row.duration_ticks;
      }
      ASSERT_NEAR(heard, decoded, 7680);
    }
    EXPECT_TRUE(picture == tracks.video.samples.end());
    EXPECT_EQ(decoded, timeline.end_ticks);
  }
}

}  // namespace
}  // namespace segue::packager
