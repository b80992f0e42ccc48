#include "common/model/clip_index.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

namespace segue {
namespace {

using Fragment = ClipIndex::Fragment;
using Random = std::mt19937_64;

constexpr int64_t kMaxBytes = int64_t{1} << 30;
constexpr int64_t kHourUs = int64_t{3600} * 1000 * 1000;

// A stored index, and its fragments as a plain array.
struct Reference {
  void Add(int64_t bytes, int64_t duration_us, int64_t keyframe_bytes,
           uint32_t video_samples = 0, uint32_t audio_samples = 0) {
    proto.add_fragment_bytes(bytes);
    proto.add_fragment_duration_us(duration_us);
    proto.add_fragment_keyframe_bytes(keyframe_bytes);
    proto.add_fragment_video_samples(video_samples);
    proto.add_fragment_audio_samples(audio_samples);
    const Fragment last = fragments.empty()
                              ? Fragment{.offset = proto.header_bytes()}
                              : fragments.back();
    fragments.push_back({last.offset + last.bytes, bytes,
                         last.time + last.duration,
                         absl::Microseconds(duration_us), keyframe_bytes,
                         video_samples, audio_samples});
  }

  absl::Duration Span(int first, int last) const {
    return fragments[last].time + fragments[last].duration -
           fragments[first].time;
  }

  double Rate(int first, int last, absl::Duration lead = {}) const {
    return static_cast<double>(fragments[last].offset + fragments[last].bytes -
                               fragments[first].offset) /
           absl::ToDoubleSeconds(Span(first, last) + lead);
  }

  int size() const { return static_cast<int>(fragments.size()); }
  ClipIndex Index() const { return ClipIndex::FromProto(proto).value(); }

  v1::ClipIndex proto;
  std::vector<Fragment> fragments;
};

// Gives numbers from 1 to `most`, in one of four ways chosen at random.
auto Numbers(Random& random, int64_t most) {
  return [&random, most, kind = random() % 4]() -> int64_t {
    const auto any = static_cast<int64_t>(random() % most);
    if (kind == 0) return most / 10000;
    if (kind == 1) return any % 2 == 0 ? 1 : most;
    if (kind == 2) return 1 + any / 5000;
    return 1 + (any >> random() % 32);
  };
}

Reference RandomClip(int seed) {
  Random random(seed);
  auto size = Numbers(random, kMaxBytes);
  auto duration = Numbers(random, kHourUs);
  auto samples = Numbers(random, UINT32_MAX);
  const uint64_t keyframe_odds = 1 + random() % (seed % 2 == 0 ? 3 : 80);
  Reference clip;
  clip.proto.set_header_bytes(size() - 1);
  for (int i = 0; i <= seed % 130; ++i) {
    const int64_t bytes = size();
    const int64_t duration_us = duration();
    const bool keyframe = i == 0 || random() % keyframe_odds == 0;
    const int64_t keyframe_bytes = keyframe ? std::min(bytes, size()) : 0;
    const auto video = static_cast<uint32_t>(samples());
    clip.Add(bytes, duration_us, keyframe_bytes, video,
             static_cast<uint32_t>(samples()));
  }
  return clip;
}

// Two hours at 29.97 frames a second and about 8 Mb/s, with bursts of five
// times that rate. B-frames and scene cuts vary the length of the fragments.
Reference Film(int64_t jitter_us) {
  Random random(1);
  Reference film;
  int64_t frames = 0;
  for (int i = 0; i < 21600; ++i) {
    const int64_t next = frames + 7 + static_cast<int64_t>(random() % 7);
    const auto step = [&](int64_t units, int64_t per_frames) {
      return next * units / per_frames - frames * units / per_frames;
    };
    const auto bytes = static_cast<int64_t>(
        20'000 + random() % (i % 100 == 0 ? 1'700'000 : 600'000));
    film.Add(
        bytes,
        step(100'100, 3) + static_cast<int64_t>(random() % (jitter_us + 1)),
        i % 6 == 0 ? bytes / 2 : 0, step(1, 1), step(1001, 640));
    frames = next;
  }
  return film;
}

void ExpectSame(const Fragment& found, const Fragment& expected) {
  EXPECT_EQ(found.offset, expected.offset);
  EXPECT_EQ(found.bytes, expected.bytes);
  EXPECT_EQ(found.time, expected.time);
  EXPECT_EQ(found.duration, expected.duration);
  EXPECT_EQ(found.keyframe_bytes, expected.keyframe_bytes);
  EXPECT_EQ(found.video_samples, expected.video_samples);
  EXPECT_EQ(found.audio_samples, expected.audio_samples);
}

void ExpectLookupsAgree(const Reference& clip) {
  const ClipIndex index = clip.Index();
  ASSERT_EQ(index.fragment_count(), clip.size());
  int i = 0;
  int keyframe = 0;
  for (const Fragment iterated : index) {
    const Fragment& expected = clip.fragments.at(i);
    const int64_t end = expected.offset + expected.bytes;
    const absl::Duration end_time = expected.time + expected.duration;
    if (expected.keyframe_bytes > 0) keyframe = i;
    ExpectSame(iterated, expected);
    ExpectSame(index.At(i), expected);
    EXPECT_EQ(index.Offset(i + 1), end);
    EXPECT_EQ(index.Time(i + 1), end_time);
    EXPECT_EQ(index.IsKeyframe(i), keyframe == i);
    EXPECT_EQ(index.FragmentAtOffset(expected.offset), i);
    EXPECT_EQ(index.FragmentAtOffset(end - 1), i);
    EXPECT_EQ(index.FragmentAtTime(expected.time), i);
    EXPECT_EQ(index.FragmentAtTime(end_time - absl::Nanoseconds(1)), i);
    EXPECT_EQ(index.KeyframeAtOrBefore(expected.time), keyframe);
    EXPECT_EQ(index.TimeOfByte(expected.offset), expected.time);
    ASSERT_FALSE(testing::Test::HasFailure()) << "fragment " << i;
    ++i;
  }
  EXPECT_EQ(i, clip.size());
  EXPECT_EQ(index.video_bytes(), index.Offset(i));
  EXPECT_EQ(index.duration(), index.Time(i));
  EXPECT_EQ(index.FragmentAtOffset(-1), 0);
  EXPECT_EQ(index.FragmentAtOffset(INT64_MAX), i - 1);
  EXPECT_EQ(index.FragmentAtTime(-absl::InfiniteDuration()), 0);
  EXPECT_EQ(index.FragmentAtTime(absl::InfiniteDuration()), i - 1);
  EXPECT_EQ(index.TimeOfByte(-1), absl::ZeroDuration());
  EXPECT_EQ(index.TimeOfByte(index.video_bytes() + 1), index.duration());
}

TEST(ClipIndexTest, LookupsAgreeWithAPlainArray) {
  for (int seed = 0; seed < 520; ++seed) {
    SCOPED_TRACE(seed);
    ASSERT_NO_FATAL_FAILURE(ExpectLookupsAgree(RandomClip(seed)));
  }
  ExpectLookupsAgree(Film(/*jitter_us=*/0));
}

TEST(ClipIndexTest, RatesAgreeWithTryingEveryRun) {
  for (int seed = 0; seed < 390; ++seed) {
    SCOPED_TRACE(seed);
    const Reference clip = RandomClip(seed);
    const absl::Duration time =
        clip.Span(0, clip.size() - 1) * (seed % 7) / (seed % 3 == 0 ? 5 : 200);
    double sustained = clip.Rate(0, clip.size() - 1);
    double peak = sustained;
    for (int last = 0; last < clip.size(); ++last) {
      double shortest_window = 0;
      for (int first = 0; first <= last; ++first) {
        sustained = std::max(sustained, clip.Rate(first, last, time));
        if (clip.Span(first, last) >= time) {
          shortest_window = clip.Rate(first, last);
        }
      }
      peak = std::max(peak, shortest_window);
    }
    const ClipIndex index = clip.Index();
    ASSERT_NEAR(index.SustainedBytesPerSecond(time) / sustained, 1, 1e-9);
    ASSERT_DOUBLE_EQ(index.PeakBytesPerSecond(time), peak);
  }
}

TEST(ClipIndexTest, ALeadAbsorbsABurstDownToTheMeanRate) {
  Reference clip;
  for (const int64_t bytes : {100, 100, 900, 900, 100, 100, 100, 100}) {
    clip.Add(bytes, 1'000'000, 1);
  }
  const ClipIndex index = clip.Index();
  EXPECT_EQ(index.SustainedBytesPerSecond(absl::ZeroDuration()), 900);
  EXPECT_EQ(index.SustainedBytesPerSecond(absl::Seconds(1)), 600);
  EXPECT_EQ(index.SustainedBytesPerSecond(absl::InfiniteDuration()), 300);
  EXPECT_EQ(index.TimeOfByte(650), absl::Seconds(2.5));
}

TEST(ClipIndexTest, MissingSampleCountsAreZero) {
  Reference clip;
  clip.Add(10, 10, 1, 7, 8);
  clip.Add(10, 10, 0, 7, 8);
  clip.proto.mutable_fragment_video_samples()->RemoveLast();
  clip.proto.clear_fragment_audio_samples();
  const ClipIndex index = clip.Index();
  EXPECT_EQ(index.At(0).video_samples, 7);
  EXPECT_EQ(index.At(0).audio_samples, 0);
  EXPECT_EQ(index.At(1).video_samples, 0);
}

TEST(ClipIndexTest, CopiesShareAProtoThatLacksOnlyTheFragments) {
  v1::ClipIndex rest;
  rest.set_init_segment("init");
  rest.add_block_crc32c(5);
  rest.add_open_keyframes()->set_leading_pictures(2);
  Reference clip{.proto = rest};
  clip.Add(10, 10, 1, 7, 8);
  const std::vector<ClipIndex> copies(2, clip.Index());
  EXPECT_EQ(copies[0].proto().SerializeAsString(), rest.SerializeAsString());
  EXPECT_EQ(&copies[0].proto(), &copies[1].proto());
}

TEST(ClipIndexTest, AFilmTakesUnderFiveBytesAFragment) {
  const Reference film = Film(/*jitter_us=*/0);
  const int64_t bytes = film.Index().MemoryBytes();
  RecordProperty("bytes", static_cast<int>(bytes));
  EXPECT_LT(bytes, 5 * film.size());
  // The random sizes alone need this much.
  EXPECT_GT(bytes, 2 * film.size());
}

TEST(ClipIndexTest, AFilmWhoseDurationsNeverRecurTakesUnderTen) {
  const Reference film = Film(/*jitter_us=*/100'000);
  const int64_t bytes = film.Index().MemoryBytes();
  RecordProperty("bytes", static_cast<int>(bytes));
  EXPECT_LT(bytes, 10 * film.size());
}

}  // namespace
}  // namespace segue
