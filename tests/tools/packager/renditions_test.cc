#include "tools/packager/renditions.h"

#include <filesystem>

#include "common/mp4/video_range.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pointwise;

absl::StatusOr<Renditions> Make(
    const Package& top, absl::string_view ladder,
    const std::function<bool(double)>& progress = [](double) { return true; }) {
  const std::string scratch = SamplePath("renditions");
  std::filesystem::create_directory(scratch);
  return MakeRenditions(top, packager::ParseLadder(ladder).value(), scratch,
                        progress);
}

std::vector<absl::Duration> KeyframeTimes(const Package& package) {
  const ClipIndex index = ClipIndex::FromProto(package.index).value();
  std::vector<absl::Duration> times;
  for (int i = 0; i < index.fragment_count(); ++i) {
    if (index.IsKeyframe(i)) times.push_back(index.Time(i));
  }
  return times;
}

// Makes two renditions, and compares what FFmpeg decodes of them with the top.
std::vector<Package> AlignedWith(const Package& top) {
  const std::string before = ReadMedia(top.video_path);
  const absl::StatusOr<Renditions> made = Make(top, "72p:60k,36p:20k");
  EXPECT_TRUE(made.ok()) << made.status();
  if (!made.ok()) return {};
  EXPECT_TRUE(ReadMedia(top.video_path) == before);
  const std::vector<double> times = DecodeVideo(top.video_path).times;
  for (const Package& lower : made->lower) {
    const DecodedVideo decoded = DecodeVideo(lower.video_path);
    EXPECT_EQ(decoded.complaints, "");
    EXPECT_THAT(decoded.times, Pointwise(DoubleNear(1e-4), times));
    EXPECT_EQ(KeyframeTimes(lower), KeyframeTimes(top));
    EXPECT_EQ(lower.index.reorder_delay_ticks(),
              top.index.reorder_delay_ticks());
    EXPECT_THAT(lower.summary.mime_type(), HasSubstr("avc1"));
  }
  return made->lower;
}

Package Top(const std::string& options, int frames_per_keyframe = 25) {
  return TryPackage(
             MakeClip("top.mp4", {.seconds = 3,
                                  .frames_per_keyframe = frames_per_keyframe,
                                  .options = options}))
      .value();
}

TEST(Renditions, FollowIrregularKeyframesAndCopyTheSound) {
  const Package top =
      Top("-qp 8 -force_key_frames 0.2,0.24,0.6,1,1.4,2.52", 100);
  ASSERT_EQ(KeyframeTimes(top).size(), 7);
  const std::vector<Package> lower = AlignedWith(top);
  ASSERT_EQ(lower.size(), 2);
  EXPECT_EQ(lower[0].summary.width(), 128);
  EXPECT_EQ(lower[1].summary.height(), 36);
  const std::string sound = "-map 0:a -c copy -f data";
  EXPECT_TRUE(
      ReadMedia(MakeMedia("a", "-i " + lower[1].video_path + " " + sound)) ==
      ReadMedia(MakeMedia("b", "-i " + top.video_path + " " + sound)));
  EXPECT_NEAR(std::stod(ProbeMedia(lower[0].video_path, "stream=bit_rate")),
              50e3, 22e3);
}

TEST(Renditions, KeepAVariableFrameRate) {
  const Package top =
      TryPackage(MakeMedia("variable.mp4",
                           "-f lavfi -i testsrc2=s=160x90:r=50:d=3 -vf "
                           "select=lt(t\\,1)+not(mod(n\\,7)) "
                           "-fps_mode vfr -g 20 -qp 2"))
          .value();
  EXPECT_EQ(AlignedWith(top).size(), 2);
}

TEST(Renditions, ToneMapOpenGopHevc) {
  const Package top =
      Top("-c:v libx265 -preset ultrafast -pix_fmt yuv420p10le -bsf:v "
          "hevc_metadata=colour_primaries=9:transfer_characteristics=16:"
          "matrix_coefficients=9 -x265-params "
          "log-level=none:qp=8:open-gop=1:keyint=22:bframes=3:b-adapt=0");
  ASSERT_GT(top.index.open_keyframes_size(), 0);
  ASSERT_GT(top.index.open_keyframes(0).leading_pictures(), 0);
  ASSERT_EQ(mp4::ReadVideoRange(top.index.video().sample_entry()),
            mp4::VideoRange::kPq);
  const std::vector<Package> lower = AlignedWith(top);
  ASSERT_EQ(lower.size(), 2);
  EXPECT_EQ(mp4::ReadVideoRange(lower[1].index.video().sample_entry()),
            mp4::VideoRange::kSdr);
}

TEST(Renditions, OfATurnedVideoGoByItsShorterSideAndTurnToo) {
  std::string bytes =
      ReadMedia(MakeClip("flat.mp4", {.seconds = 2, .options = "-qp 8"}));
  // A quarter turn, in the matrix of the first track's header.
  bytes.replace(
      bytes.find("tkhd") + 44, 20,
      std::string("\0\0\0\0\0\1\0\0\0\0\0\0\xff\xff\0\0\0\0\0\0", 20));
  const Package top = TryPackage(WriteMedia("turned.mp4", bytes)).value();
  ASSERT_EQ(top.summary.height(), 160);
  const std::vector<Package> lower = AlignedWith(top);
  ASSERT_EQ(lower.size(), 2);
  EXPECT_EQ(lower[0].summary.width(), 72);
  EXPECT_EQ(lower[0].summary.height(), 128);
  const std::string shape = "stream=width,height:stream_side_data=rotation";
  EXPECT_THAT(ProbeMedia(lower[0].video_path, shape), HasSubstr("128,72,-90"));
}

TEST(Renditions, ShrinkLargeSoundAndKeepItInStep) {
  const Package top =
      TryPackage(MakeMedia("loud.mp4",
                           "-f lavfi -i testsrc2=s=160x90:r=25:d=3 -f lavfi -i "
                           "aevalsrc=0.004*random(0)+0.8*lt(mod(t\\,1)\\,0.05)*"
                           "sin(6000*t):s=48000:d=3 "
                           "-g 25 -qp 8 -c:a flac -strict experimental"))
          .value();
  const std::vector<Package> lower = AlignedWith(top);
  ASSERT_EQ(lower.size(), 2);
  ASSERT_EQ(BeepTimes(top.video_path).size(), 3);
  EXPECT_EQ(lower[1].index.audio().codec(), "mp4a.40.2");
  EXPECT_THAT(BeepTimes(lower[1].video_path),
              Pointwise(DoubleNear(0.025), BeepTimes(top.video_path)));
}

TEST(Renditions, NeedAPicture) {
  const Package top =
      TryPackage(MakeMedia("song.m4a", "-f lavfi -i sine=d=1")).value();
  EXPECT_THAT(Make(top, "auto").value().notices,
              ElementsAre(HasSubstr("no picture")));
}

TEST(Renditions, CanBeCancelled) {
  EXPECT_TRUE(absl::IsCancelled(Make(Top("-qp 8"), "36p", [](double share) {
                                  return share < 0.5;
                                }).status()));
}

}  // namespace
}  // namespace segue
