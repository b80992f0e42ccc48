// The right result for a file is what FFmpeg shows and plays from the original.
#include "tools/packager/packager.h"

#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/mp4/bytes.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using ::testing::DoubleNear;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;
using ::testing::StartsWith;

constexpr char kHevc[] =
    "-c:v libx265 -preset ultrafast -x265-params log-level=none";

std::vector<double> From(double start, std::vector<double> times) {
  for (double& time : times) time -= start;
  return times;
}

const std::string& Plain() {
  static const std::string* const kPath =
      new std::string(MakeClip("plain.mp4"));
  return *kPath;
}

std::string Notices(const PackagedClip& clip) {
  return absl::StrJoin(clip.package.notices, "\n");
}

void ExpectPlaysLike(const std::string& original, const PackagedClip& clip) {
  const DecodedVideo before = DecodeVideo(original);
  const DecodedVideo after = DecodeVideo(clip.package.video_path);
  ASSERT_FALSE(before.times.empty());
  const double start = before.times[0];
  EXPECT_EQ(after.complaints, "");
  EXPECT_THAT(after.times,
              Pointwise(DoubleNear(0.001), From(start, before.times)));
  if (Notices(clip).find("converted the video") == std::string::npos) {
    EXPECT_EQ(after.hashes, before.hashes);
  }
  if (clip.index.proto().has_audio()) {
    EXPECT_THAT(BeepTimes(clip.package.video_path),
                Pointwise(DoubleNear(0.04), From(start, BeepTimes(original))));
  }
}

struct Kind {
  std::string name;
  std::string extension;
  std::string options;
  std::string mime_type;
  // One for each notice, in order.
  std::vector<std::string> notices;
};

class OrdinaryFileTest : public testing::TestWithParam<Kind> {};

TEST_P(OrdinaryFileTest, PlaysLikeTheOriginalAndIsConvertedOnlyIfItMustBe) {
  const Kind& kind = GetParam();
  const std::string path = MakeClip("clip." + kind.extension,
                                    {.seconds = 3, .options = kind.options});
  const PackagedClip clip = PackagedClip::From(path);
  ExpectPlaysLike(path, clip);
  EXPECT_THAT(clip.package.summary.mime_type(),
              testing::ContainsRegex(kind.mime_type));
  ASSERT_EQ(clip.package.notices.size(), kind.notices.size()) << Notices(clip);
  for (size_t i = 0; i < kind.notices.size(); ++i) {
    EXPECT_THAT(clip.package.notices[i], HasSubstr(kind.notices[i]));
  }
  EXPECT_NEAR(absl::ToDoubleSeconds(clip.index.duration()), 3, 0.1);
  EXPECT_THAT(clip.package.poster, StartsWith("\xff\xd8"));
  EXPECT_FALSE(clip.package.thumbnail_sheets.empty());
}

INSTANTIATE_TEST_SUITE_P(
    Kinds, OrdinaryFileTest,
    testing::ValuesIn(std::vector<Kind>{
        {"Plain", "mp4", "",
         R"(^video/mp4; codecs="avc1\.64000b,mp4a\.40\.2"$)"},
        {"Silent", "mp4", "-an", R"(codecs="avc1\.64000b"$)"},
        {"NegativeOffsets", "mp4", "-movflags negative_cts_offsets", "avc1"},
        {"Ntsc", "mp4", "-r 24000/1001 -ar 44100", "avc1"},
        {"VariableRate", "mp4",
         "-vf select=lt(t\\,1)+not(mod(n\\,9))+gt(t\\,2.5) -fps_mode vfr",
         "avc1"},
        {"LateFirstTimestamp", "mp4", "-output_ts_offset 10", "avc1"},
        {"TimestampWrap", "ts", "-output_ts_offset 95441", "avc1.*mp4a"},
        {"Flac", "mkv", "-c:a flac", "avc1.*,flac"},
        {"Vp9AndOpus", "webm",
         "-c:v libvpx-vp9 -deadline realtime -c:a libopus",
         R"(vp09\.00\.10\.08,opus)"},
        {"HevcTaggedHev1", "mp4", absl::StrCat(kHevc, " -tag:v hev1"),
         R"(hvc1\.1\.6\.L30\.90,)"},
        {"Timecode",
         "mov",
         "-timecode 01:00:00:00",
         "avc1",
         {"left out 1 timecode"}},
        {"Pcm", "mov", "-c:a pcm_s16le", "mp4a", {"audio to AAC"}},
        {"OddSurround",
         "mp4",
         "-af aformat=channel_layouts=5.1(side)",
         "mp4a",
         {"channel layout"}},
        {"Mpeg2AndAc3",
         "ts",
         "-c:v mpeg2video -c:a ac3",
         "avc1.*mp4a",
         {"not play mpeg2video", "not play ac3"}},
        {"AviWithBFrames", "avi", "-an", "avc1", {"when each frame is shown"}},
        {"FullChromaAndOddSize",
         "mkv",
         "-an -pix_fmt yuv444p -s 161x91",
         "avc1.64",
         {"yuv444p"}},
        {"OpenGop",
         "mp4",
         "-x264-params open-gop=1",
         "avc1",
         {"keyframes are open"}},
    }),
    [](const auto& info) { return info.param.name; });

TEST(PackagerTest, ClipCutBetweenKeyframesStartsOnItsFirstShownFrame) {
  const std::string path =
      MakeMedia("cut.mp4", absl::StrCat("-ss 1.32 -i ", Plain(), " -c copy"));
  const PackagedClip clip = PackagedClip::From(path);
  ExpectPlaysLike(path, clip);
  EXPECT_THAT(Notices(clip), HasSubstr("cut between keyframes"));
  EXPECT_EQ(clip.index.duration(), absl::Milliseconds(2680));
}

TEST(PackagerTest, ClipCutOnAKeyframeIsCopied) {
  const std::string path =
      MakeMedia("cut.mp4", absl::StrCat("-ss 2 -i ", Plain(), " -c copy"));
  const PackagedClip clip = PackagedClip::From(path);
  ExpectPlaysLike(path, clip);
  EXPECT_THAT(clip.package.notices, IsEmpty());
}

TEST(PackagerTest, SoundKeepsItsPlaceWhenEitherTrackStartsLate) {
  for (const char* maps : {"-map 0:v -map 1:a", "-map 1:v -map 0:a"}) {
    const std::string path = MakeMedia(
        "late.mkv", absl::StrCat("-i ", Plain(), " -itsoffset 0.7 -i ", Plain(),
                                 " -c copy ", maps));
    const PackagedClip clip = PackagedClip::From(path);
    const DecodedVideo before = DecodeVideo(path);
    const DecodedVideo after = DecodeVideo(clip.package.video_path);
    ASSERT_EQ(after.hashes, before.hashes);
    EXPECT_EQ(after.times[0], 0);
    EXPECT_THAT(
        From(after.times[1], BeepTimes(clip.package.video_path)),
        Pointwise(DoubleNear(0.03), From(before.times[1], BeepTimes(path))));
    EXPECT_NEAR(absl::ToDoubleSeconds(clip.index.duration()), 4.7, 0.05);
  }
}

TEST(PackagerTest, EverySecondOfAClipWithOneKeyframeCanBeJumpedTo) {
  const PackagedClip clip = PackagedClip::From(
      MakeClip("one.mp4",
               {.seconds = 14, .frames_per_keyframe = 9999, .sample_rate = 0}));
  EXPECT_THAT(Notices(clip), HasSubstr("14 s without a keyframe"));
  for (int second = 0; second < 14; ++second) {
    EXPECT_EQ(
        clip.index.Time(clip.index.KeyframeAtOrBefore(absl::Seconds(second))),
        absl::Seconds(second));
  }
}

TEST(PackagerTest, OnePictureOverLongSoundIsRepeated) {
  const PackagedClip clip = PackagedClip::From(MakeMedia(
      "song.mp4",
      "-f lavfi -i testsrc2=s=64x36:r=1:d=1 -f lavfi -i sine=r=8000:d=40"));
  EXPECT_THAT(Notices(clip), HasSubstr("one frame lasts 40 s"));
  EXPECT_NEAR(absl::ToDoubleSeconds(clip.index.duration()), 40, 0.2);
  EXPECT_EQ(clip.index.Time(clip.index.KeyframeAtOrBefore(absl::Seconds(33))),
            absl::Seconds(33));
}

TEST(PackagerTest, SlidesThatAreAllKeyframesAreCopied) {
  const PackagedClip clip =
      PackagedClip::From(MakeClip("slides.mp4", {.seconds = 45,
                                                 .frame_rate = "1/15",
                                                 .frames_per_keyframe = 1,
                                                 .sample_rate = 0}));
  EXPECT_THAT(clip.package.notices, IsEmpty());
  EXPECT_EQ(clip.index.duration(), absl::Seconds(45));
}

TEST(PackagerTest, FragmentsAreShortAndFillTheFile) {
  const PackagedClip clip = PackagedClip::From(Plain());
  EXPECT_EQ(clip.index.video_bytes(), std::ssize(clip.video));
  EXPECT_THAT(clip.video.substr(0, clip.index.Offset(0)),
              testing::EndsWith(clip.index.proto().init_segment()));
  for (int i = 0; i < clip.index.fragment_count(); ++i) {
    EXPECT_LE(clip.index.At(i).duration, absl::Milliseconds(500));
    EXPECT_EQ(clip.index.IsKeyframe(i),
              clip.index.Time(i) % absl::Seconds(1) == absl::ZeroDuration());
  }
}

TEST(PackagerTest, StoredFileSeeksToTheRightFrame) {
  const PackagedClip clip = PackagedClip::From(Plain());
  const std::vector<std::string> all = DecodeVideo(Plain()).hashes;
  const DecodedVideo rest = DecodeVideo(clip.package.video_path, "-ss 2.6");
  EXPECT_EQ(rest.complaints, "");
  EXPECT_EQ(rest.hashes, std::vector(all.begin() + 65, all.end()));
}

TEST(PackagerTest, RotationAndPixelShapeAreKept) {
  // FFmpeg 5.1 and 7.1 share no option that sets a rotation, so this writes the
  // first two rows of the track header's matrix, in 16.16 fixed point.
  constexpr size_t kMatrixOffset = 44;
  mp4::ByteWriter out;
  out.U32(0).U32(0xffff0000).U32(0).U32(0x10000).U32(0).U32(0);
  const std::string rows = out.Take();
  std::string bytes = ReadMedia(
      MakeClip("wide.mov",
               {.seconds = 1, .options = "-vf setsar=2 -movflags faststart"}));
  bytes.replace(bytes.find("tkhd") + kMatrixOffset, rows.size(), rows);
  const std::string path = WriteMedia("phone.mov", bytes);
  const PackagedClip clip = PackagedClip::From(path);
  ExpectPlaysLike(path, clip);
  EXPECT_EQ(clip.package.summary.width(), 90);
  EXPECT_EQ(clip.package.summary.height(), 320);
  EXPECT_EQ(
      ProbeMedia(WriteMedia("sheet.jpg", clip.package.thumbnail_sheets.at(0)),
                 "stream=width,height"),
      "82,288");
  EXPECT_EQ(ProbeMedia(clip.package.video_path,
                       "stream=sample_aspect_ratio:stream_side_data=rotation"),
            "2:1,90");
}

TEST(PackagerTest, HdrStaysHdrWhenItMustBeConverted) {
  const PackagedClip clip = PackagedClip::From(
      MakeClip("hdr.mkv",
               {.seconds = 1,
                .sample_rate = 0,
                .options = "-vf format=yuv422p10le,setparams=color_primaries="
                           "bt2020:color_trc=smpte2084:colorspace=bt2020nc"}));
  EXPECT_THAT(Notices(clip), HasSubstr("to HEVC"));
  EXPECT_EQ(ProbeMedia(clip.package.video_path,
                       "stream=codec_tag_string,pix_fmt,color_space,"
                       "color_transfer,color_primaries"),
            "hvc1,yuv420p10le,bt2020nc,smpte2084,bt2020");
  EXPECT_FALSE(clip.package.poster.empty());
}

TEST(PackagerTest, CoverArtIsThePosterAndNotTheVideo) {
  const PackagedClip clip = PackagedClip::From(MakeMedia(
      "song.m4a",
      absl::StrCat("-i ", Plain(),
                   " -map 0:a -map 0:v -c:a copy -vf trim=end_frame=1 "
                   "-c:v mjpeg -disposition:v attached_pic")));
  EXPECT_EQ(clip.package.summary.mime_type(),
            R"(audio/mp4; codecs="mp4a.40.2")");
  EXPECT_FALSE(clip.package.poster.empty());
  EXPECT_THAT(BeepTimes(clip.package.video_path),
              Pointwise(DoubleNear(0.03), {0, 1, 2, 3}));
}

TEST(PackagerTest, OtherTracksAreNamedAndAnyAudioTrackCanBePicked) {
  const std::string subtitles =
      WriteMedia("words.srt", "1\n00:00:00,000 --> 00:00:01,000\nHello\n");
  const std::string path = MakeMedia(
      "film.mkv", absl::StrCat("-i ", Plain(), " -i ", subtitles,
                               " -map 0 -map 0:a -map 1 -c copy -c:a:1 aac "
                               "-ar:a:1 22050 -metadata:s:a:0 language=eng"));
  const PackagedClip clip = PackagedClip::From(path, {.audio_track = 2});
  EXPECT_EQ(clip.index.proto().audio().sample_rate(), 22050);
  EXPECT_THAT(clip.package.notices, IsEmpty());
  EXPECT_EQ(clip.package.subtitles.size(), 1);
  EXPECT_EQ(clip.package.summary.audio_tracks().at(1).language(), "en");
  EXPECT_EQ(TryPackage(path, {.audio_track = 3}).status().message(),
            "there is no audio track 3; the file has 2");
}

TEST(PackagerTest, SameInputGivesSameBytesUnderAnyName) {
  const std::string converted =
      MakeClip("old.avi", {.seconds = 1, .options = "-c:v mpeg4 -c:a mp2"});
  const PackagedClip first = PackagedClip::From(converted);
  const std::string name = "-y concat:é 中 [1]&%d.AVI";
  const std::filesystem::path copy = WriteMedia(name, ReadMedia(converted));
  const std::filesystem::path home = std::filesystem::current_path();
  std::filesystem::current_path(copy.parent_path());
  const PackagedClip second = PackagedClip::From(name);
  std::filesystem::current_path(home);
  EXPECT_TRUE(first.video == second.video);
  EXPECT_TRUE(first.package.poster == second.package.poster);
}

TEST(PackagerTest, ProgressRisesToOne) {
  std::vector<double> shares;
  const auto record = [&](double share) {
    shares.push_back(share);
    return true;
  };
  ASSERT_TRUE(TryPackage(Plain(), {.progress = record}).ok());
  EXPECT_TRUE(std::is_sorted(shares.begin(), shares.end()));
  EXPECT_EQ(shares.front(), 0);
  EXPECT_EQ(shares.back(), 1);
}

}  // namespace
}  // namespace segue
