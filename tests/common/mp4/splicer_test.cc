// Splices real clips, and has FFmpeg say what the result shows and plays.
#include "common/mp4/splicer.h"

#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using ::testing::DoubleNear;
using ::testing::HasSubstr;
using ::testing::Optional;
using ::testing::Pointwise;

struct Clip : PackagedClip {
  explicit Clip(const SampleClip& sample, const std::string& name = "clip.mp4",
                const PackageOptions& options = {})
      : PackagedClip(From(MakeClip(name, sample), options)),
        frames(DecodeVideo(package.video_path)),
        beeps(sample.sample_rate > 0) {}

  DecodedVideo frames;
  bool beeps;
};

const Clip& Plain() {
  static const Clip* const kClip = new Clip({});
  return *kClip;
}

const Clip& Silent() {
  static const Clip* const kClip = new Clip({.look = 1, .sample_rate = 0});
  return *kClip;
}

// Builds a stream, and beside it what a viewer should get.
class Viewer {
 public:
  explicit Viewer(Splicer::Player player = Splicer::Player::kAny)
      : splicer_(player) {}

  // Plays from the keyframe at or before `at`, for at most `fragments`.
  void Play(const Clip& clip, double at, int fragments = 1000) {
    const int first = clip.index.KeyframeAtOrBefore(absl::Seconds(at));
    const int end = std::min(first + fragments, clip.index.fragment_count());
    const double starts_at = Begin(clip);
    if (keyframes_first_) {
      EXPECT_TRUE(Splicer::CanSplit(clip.index, first));
      stream_.Append(
          splicer_.Keyframe(clip.index, first, clip.Keyframe(first)));
    }
    for (int i = first; i < end; ++i) {
      stream_.Append(splicer_.Fragment(clip.index, i, clip.Fragment(i)));
    }
    const double from = KeyframeTime(clip, first);
    const double until = absl::ToDoubleSeconds(clip.index.Time(end)) - 1e-4;
    for (size_t i = 0; i < clip.frames.times.size(); ++i) {
      const double time = clip.frames.times[i];
      if (time < from - 1e-4 || time > until) continue;
      hashes_.push_back(clip.frames.hashes[i]);
      times_.push_back(starts_at + time - from);
    }
    for (double second = from; clip.beeps && second < until; ++second) {
      beeps_.push_back(starts_at + second - from);
    }
  }

  // Plays exactly the frames from `first` up to `end`. The times that it asks
  // for lie that share of a frame into them.
  void PlayFrames(const Clip& clip, size_t first, size_t end,
                  double into_frame = 0) {
    const std::vector<double>& times = clip.frames.times;
    const auto time_of = [&](size_t frame) {
      if (frame == times.size()) return clip.index.duration();
      const double next = frame + 1 < times.size() ? times[frame + 1] : 0;
      return absl::Seconds(times[frame] +
                           into_frame * std::max(0.0, next - times[frame]));
    };
    const auto excerpt =
        mp4::Excerpt::OfFrames(clip.index, time_of(first), time_of(end));
    const double starts_at = Begin(clip, excerpt);
    for (int i = excerpt.first_fragment; i < excerpt.end_fragment; ++i) {
      stream_.Append(splicer_.Fragment(clip.index, i, clip.Fragment(i)));
    }
    for (size_t i = first; i < end; ++i) {
      hashes_.push_back(clip.frames.hashes[i]);
      times_.push_back(starts_at + times[i] - times[first]);
    }
    const double until = times[end - 1];
    for (double second = std::ceil(times[first] - 1e-4);
         clip.beeps && second <= until; ++second) {
      beeps_.push_back(starts_at + second - times[first]);
    }
  }

  // Checks the frames that are left once those that last under a millisecond
  // have been dropped, as a player of that kind drops them.
  void ExpectRightVisibleFrames(Splicer::Player player) const {
    const DecodedVideo seen = DecodeVideo(Save(), "-seekable 0");
    std::vector<std::string> hashes;
    std::vector<double> times;
    for (size_t i = 0; i < seen.times.size(); ++i) {
      const bool hidden =
          player == Splicer::Player::kChromium
              ? seen.times[i] < times_[0] - 1e-4 ||
                    (!times.empty() && seen.times[i] < times.back() + 0.001)
              : (i + 1 < seen.times.size()
                     ? seen.times[i + 1]
                     : absl::ToDoubleSeconds(splicer_.end())) <
                    seen.times[i] + 0.001;
      if (hidden) continue;
      hashes.push_back(seen.hashes[i]);
      times.push_back(seen.times[i]);
    }
    EXPECT_EQ(hashes, hashes_);
    EXPECT_THAT(times, Pointwise(DoubleNear(0.001), times_));
  }

  // From now on, each run's keyframe is sent as a fragment of its own.
  void SendKeyframesFirst() { keyframes_first_ = true; }

  // Shows only the keyframe, as when the next jump comes straight after it.
  void Glimpse(const Clip& clip, double at) {
    const int first = clip.index.KeyframeAtOrBefore(absl::Seconds(at));
    times_.push_back(Begin(clip));
    hashes_.push_back(
        clip.frames.hashes[std::lround(KeyframeTime(clip, first) * 25)]);
    stream_.Append(splicer_.Keyframe(clip.index, first, clip.Keyframe(first)));
  }

  void Rewind(const Clip& clip) {
    const int last = clip.index.KeyframeAtOrBefore(clip.index.duration());
    double time = Begin(clip);
    for (int i = last; i >= 0; --i) {
      if (!clip.index.IsKeyframe(i)) continue;
      stream_.Append(splicer_.Still(clip.index, i, clip.Keyframe(i),
                                    absl::Milliseconds(200)));
      hashes_.push_back(
          clip.frames.hashes[std::lround(KeyframeTime(clip, i) * 25)]);
      times_.push_back(time);
      time += 0.2;
    }
  }

  // Reads the stream as a file, or as if from a pipe.
  void ExpectRightFrames(bool seekable = false) const {
    const DecodedVideo seen =
        DecodeVideo(Save(), seekable ? "" : "-seekable 0");
    EXPECT_EQ(seen.complaints, "");
    EXPECT_EQ(seen.hashes, hashes_);
    EXPECT_THAT(seen.times, Pointwise(DoubleNear(0.001), times_));
  }

  void ExpectRightSound() const {
    EXPECT_THAT(BeepTimes(Save()), Pointwise(DoubleNear(0.04), beeps_));
  }

  int init_segments() const { return init_segments_; }

 private:
  // The clips have one at each second, but an open one's fragment starts
  // sooner.
  static double KeyframeTime(const Clip& clip, int fragment) {
    return std::round(absl::ToDoubleSeconds(clip.index.Time(fragment)));
  }

  double Begin(const Clip& clip, const mp4::Excerpt& excerpt = {}) {
    const Splicer::Run run = splicer_.Begin(clip.index, excerpt);
    if (!run.init_segment.empty()) ++init_segments_;
    stream_.Append(run.init_segment);
    return absl::ToDoubleSeconds(run.starts_at);
  }

  std::string Save() const {
    return WriteMedia("stream.mp4", static_cast<std::string>(stream_));
  }

  Splicer splicer_;
  absl::Cord stream_;
  int init_segments_ = 0;
  bool keyframes_first_ = false;
  std::vector<std::string> hashes_;
  std::vector<double> times_;
  std::vector<double> beeps_;
};

TEST(SplicerTest, AKeyframeThatIsSentAheadChangesNoFrameOrSound) {
  Viewer viewer;
  viewer.Play(Plain(), 0, 2);
  viewer.SendKeyframesFirst();
  viewer.Play(Plain(), 2, 2);
  viewer.Glimpse(Plain(), 1);
  viewer.Play(Silent(), 1, 1);
  viewer.Glimpse(Silent(), 0);
  viewer.Play(Plain(), 1);
  viewer.ExpectRightFrames();
  viewer.ExpectRightSound();
}

TEST(SplicerTest, ManyJumpsShowTheRightFramesAndSoundNeverDrifts) {
  const Clip larger({.look = 2,
                     .size = "320x180",
                     .sample_rate = 44100,
                     .options = "-profile:v baseline -ac 2"});
  const std::vector<const Clip*> clips = {&Plain(), &Silent(), &larger};
  std::mt19937 random(7);
  Viewer viewer(Splicer::Player::kFfmpeg);
  for (int i = 0; i < 60; ++i) {
    const int fragments = 1 + random() % 4;
    const int second = random() % 4;
    viewer.Play(*clips[random() % clips.size()], second, fragments);
  }
  viewer.ExpectRightFrames(true);
  viewer.ExpectRightFrames(false);
  viewer.ExpectRightSound();
  EXPECT_EQ(SpliceObstacle(Plain().index, larger.index), std::nullopt);
}

class ExactSplicerTest : public testing::TestWithParam<Splicer::Player> {};
INSTANTIATE_TEST_SUITE_P(Players, ExactSplicerTest,
                         testing::Values(Splicer::Player::kAny,
                                         Splicer::Player::kChromium));

TEST_P(ExactSplicerTest, RandomExcerptsJoinWithNoFrameLostRepeatedOrExtra) {
  const Clip uneven(
      {.look = 3, .options = "-vf select='not(eq(mod(n,7),3))' -vsync vfr"});
  const Clip open({.size = "160x136",
                   .options = "-c:v libx265 -x265-params log-level=none:"
                              "scenecut=0:b-adapt=0:bframes=6:keyint=25"});
  ASSERT_GT(open.index.proto().open_keyframes_size(), 0);
  std::mt19937 random(11);
  // FFmpeg cannot follow a change of codec.
  for (const std::vector<const Clip*>& clips :
       {std::vector{&Plain(), &Silent(), &uneven}, std::vector{&open}}) {
    Viewer viewer(GetParam());
    for (int i = 0; i < 50; ++i) {
      const Clip& clip = *clips[random() % clips.size()];
      const size_t frames = clip.frames.times.size();
      const size_t first = random() % frames;
      const size_t end = std::min(frames, first + 1 + random() % 20);
      viewer.PlayFrames(clip, first, end, i % 2 == 0 ? 0 : 0.5);
    }
    viewer.ExpectRightVisibleFrames(GetParam());
  }
}

TEST_P(ExactSplicerTest, SoundStaysWithItsFrames) {
  Viewer viewer(GetParam());
  for (size_t i = 0; i < 30; ++i) {
    viewer.PlayFrames(Plain(), 25 * (i % 3) + 8 + i % 13,
                      25 * (i % 3) + 33 + i % 7);
  }
  viewer.ExpectRightSound();
}

TEST(SplicerTest, NextClipFollowsANaturalEndWithoutAGap) {
  Splicer splicer;
  splicer.Begin(Plain().index);
  for (int i = 0; i < Plain().index.fragment_count(); ++i) {
    splicer.Fragment(Plain().index, i, Plain().Fragment(i));
  }
  const Splicer::Run next = splicer.Begin(Silent().index);
  EXPECT_EQ(next.starts_at, absl::Seconds(4));
  EXPECT_TRUE(next.init_segment.empty());
}

TEST(SplicerTest, StreamThatStartsSilentCanGainSound) {
  EXPECT_THAT(Splicer().Begin(Silent().index).mime_type,
              HasSubstr("mp4a.40.2"));
  Viewer viewer;
  viewer.Play(Silent(), 3);
  viewer.Play(Plain(), 2);
  viewer.ExpectRightFrames();
  viewer.ExpectRightSound();
}

TEST(SplicerTest, StillsAreSilentInEveryKindOfSound) {
  for (const char* sound : {"-ac 6", "-c:a flac", "-c:a libopus -ac 6"}) {
    SCOPED_TRACE(sound);
    const Clip clip({.seconds = 3, .options = sound}, "clip.mkv");
    ASSERT_TRUE(clip.package.notices.empty());
    Viewer viewer;
    viewer.Play(clip, 1, 2);
    viewer.Rewind(clip);
    viewer.Play(clip, 1);
    viewer.ExpectRightFrames();
    EXPECT_EQ(viewer.init_segments(), 1);
  }
}

TEST(SplicerTest, OpenHevcKeyframesCanBeJumpedTo) {
  const std::string hevc =
      "-c:v libx265 -x265-params log-level=none:slices=2:scenecut=0:b-adapt=0:"
      "bframes=3:keyint=25:min-keyint=25";
  const Clip open({.size = "160x136", .options = hevc + ":bframes=6"});
  const Clip larger({.size = "320x180", .options = hevc}, "clip.ts");
  ASSERT_GT(open.index.proto().open_keyframes_size(), 0);
  ASSERT_GT(open.index.proto().open_keyframes(0).leading_pictures(), 0);
  Viewer viewer;
  viewer.Play(open, 2);
  viewer.Play(open, 1, 1);
  viewer.Play(larger, 3);
  viewer.Rewind(open);
  viewer.Play(open, 1, 5);
  viewer.ExpectRightFrames();
  EXPECT_THAT(SpliceObstacle(Plain().index, open.index),
              Optional(HasSubstr("from avc1.64000b to hvc1")));
}

TEST(SplicerTest, CommonEncodingJoinsClipsThatOtherwiseCannotBe) {
  const SampleClip upright = {.seconds = 0.4,
                              .size = "90x160",
                              .frame_rate = "50",
                              .sample_rate = 44100,
                              .options = "-c:a libopus -ar 48000"};
  const SampleClip mute = {.seconds = 0.4,
                           .sample_rate = 0,
                           .options = "-c:v mjpeg -colorspace bt470bg"};
  EXPECT_THAT(SpliceObstacle(Plain().index, Clip(upright).index),
              Optional(HasSubstr("from mp4a.40.2 to opus")));

  const Clip first(upright, "clip.mp4", {.common_encoding = true});
  const Clip second(mute, "clip.avi", {.common_encoding = true});
  EXPECT_EQ(SpliceObstacle(first.index, second.index), std::nullopt);
  Viewer viewer;
  viewer.Play(second, 0);
  viewer.Play(first, 0);
  viewer.ExpectRightFrames();
  viewer.ExpectRightSound();
  EXPECT_EQ(viewer.init_segments(), 1);
}

}  // namespace
}  // namespace segue
