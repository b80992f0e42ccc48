// Files as cameras and recorders leave them: with formats that change midway,
// interlaced, with tracks that have no decoder, damaged, or cut short.
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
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
using ::testing::IsEmpty;
using ::testing::Pointwise;

std::string TinyClip(const std::string& name, const std::string& options,
                     double seconds = 1) {
  return MakeClip(name,
                  {.seconds = seconds, .size = "64x36", .options = options});
}

// Two recordings of a second each, made with different options.
struct Change {
  std::string name;
  std::string extension;
  std::string before;
  std::string after;
};

// Joins the two without encoding them again, as their container allows.
std::string Join(const Change& change, const std::string& options) {
  const std::string name = "joined." + change.extension;
  const bool appends = change.extension == "ts" || change.extension == "flv";
  const auto make = [&](const std::string& own, int start) {
    return TinyClip(name, absl::StrCat(options, " ", own, " -output_ts_offset ",
                                       appends ? start : 0));
  };
  const std::string first = make(change.before, 1);
  const std::string second = make(change.after, 2);
  if (appends) {
    const size_t header_bytes = change.extension == "flv" ? 13 : 0;
    return WriteMedia(
        name, ReadMedia(first) + ReadMedia(second).substr(header_bytes));
  }
  const std::string list = WriteMedia(
      "list.txt",
      absl::StrCat("file ", first, "\nduration 1\nfile ", second, "\n"));
  return MakeMedia(name,
                   absl::StrCat("-f concat -safe 0 -i ", list, " -c copy"));
}

std::string ChangeName(const testing::TestParamInfo<Change>& info) {
  return info.param.name;
}

class PictureChangeTest : public testing::TestWithParam<Change> {};

TEST_P(PictureChangeTest, IsConvertedToOneFormat) {
  const PackagedClip clip = PackagedClip::From(Join(GetParam(), "-an"));
  ASSERT_THAT(clip.package.notices,
              testing::Contains(HasSubstr("picture format changes")));
  const DecodedVideo video = DecodeVideo(clip.package.video_path);
  EXPECT_EQ(video.complaints, "");
  EXPECT_EQ(video.hashes.size(), 50);
  EXPECT_EQ(clip.index.Time(clip.index.KeyframeAtOrBefore(absl::Seconds(1.5))),
            absl::Seconds(1));
}

INSTANTIATE_TEST_SUITE_P(
    Kinds, PictureChangeTest,
    testing::ValuesIn(std::vector<Change>{
        {"Size", "mp4", "", "-s 36x64"},
        {"ParameterSets", "ts", "", "-coder cavlc"},
        {"SampleDescription", "flv", "", "-s 36x64"},
        {"HevcPixelFormat", "ts", "-c:v libx265 -x265-params log-level=none",
         "-c:v libx265 -x265-params log-level=none -pix_fmt yuv420p10le"},
        {"Vp9Size", "webm", "-c:v libvpx-vp9 -deadline realtime",
         "-c:v libvpx-vp9 -deadline realtime -s 36x64"},
        {"Av1Size", "mkv", "-c:v libaom-av1 -usage realtime -cpu-used 8",
         "-c:v libaom-av1 -usage realtime -cpu-used 8 -s 36x64"},
    }),
    ChangeName);

class SoundChangeTest : public testing::TestWithParam<Change> {};

TEST_P(SoundChangeTest, IsConvertedAndEveryBeepIsHeardOnTime) {
  const PackagedClip clip = PackagedClip::From(Join(GetParam(), "-bf 0"));
  EXPECT_THAT(clip.package.notices,
              ElementsAre(HasSubstr("sound format changes")));
  EXPECT_THAT(BeepTimes(clip.package.video_path),
              Pointwise(DoubleNear(0.05), {0, 1}));
}

INSTANTIATE_TEST_SUITE_P(Kinds, SoundChangeTest,
                         testing::ValuesIn(std::vector<Change>{
                             {"Channels", "ts", "-ac 1", "-ac 6"},
                             {"Rate", "ts", "", "-ar 32000"},
                             {"SampleDescription", "flv", "", "-ar 32000"},
                             {"UndeclaredChannels", "mkv", "-ac 2", "-ac 1"},
                             {"FlacChannels", "mkv", "-c:a flac -ac 2",
                              "-c:a flac -ac 1"},
                         }),
                         ChangeName);

TEST(RecordingTest, FormatThatIsOnlyRestatedIsCopied) {
  for (const char* extension : {"ts", "flv"}) {
    EXPECT_THAT(PackagedClip::From(Join({.extension = extension}, "-bf 0"))
                    .package.notices,
                IsEmpty())
        << extension;
  }
}

TEST(RecordingTest, SideDataOfAWholeTrackIsNotAChangeOfFormat) {
  const std::string stereoscopic =
      TinyClip("3d.mkv", "-an -metadata:s:v stereo_mode=left_right");
  const std::string path = MakeMedia(
      "3d.mp4",
      absl::StrCat("-i ", stereoscopic, " -c copy -strict unofficial"));
  ASSERT_NE(ReadMedia(path).find("st3d"), std::string::npos);
  EXPECT_THAT(PackagedClip::From(path).package.notices, IsEmpty());
}

TEST(RecordingTest, TurnedPictureKeepsItsShapeBetweenBlackBars) {
  const PackagedClip clip = PackagedClip::From(
      Join({.extension = "ts", .before = "", .after = "-s 36x64 -aspect 36:64"},
           "-an -vf lutyuv=y=235"));
  // The brightness of the left edge and of the middle, in the last frame.
  const std::string row = ReadMedia(MakeMedia(
      "row.gray",
      absl::StrCat("-ss 1.9 -i ", clip.package.video_path,
                   " -frames:v 1 -vf format=gray,crop=iw:1 -f rawvideo")));
  ASSERT_EQ(row.size(), 64);
  EXPECT_LT(static_cast<unsigned char>(row[16]), 40);
  EXPECT_GT(static_cast<unsigned char>(row[32]), 200);
}

// The even lines are white and the odd ones black, as if the picture had
// changed between the two fields.
constexpr char kCombed[] =
    "-vf geq=lum=255*mod(Y\\,2):cb=128:cr=128,setfield=tff -flags +ildct+ilme";

void ExpectLastFrameHasNoCombing(const PackagedClip& clip) {
  const std::string column = ReadMedia(MakeMedia(
      "column.gray",
      absl::StrCat("-sseof -0.2 -i ", clip.package.video_path,
                   " -frames:v 1 -vf format=gray,crop=1:2 -f rawvideo")));
  ASSERT_EQ(column.size(), 2);
  EXPECT_NEAR(static_cast<unsigned char>(column[0]),
              static_cast<unsigned char>(column[1]), 30);
}

TEST(RecordingTest, InterlacedH264IsDeinterlaced) {
  const PackagedClip clip = PackagedClip::From(
      TinyClip("camcorder.m2ts", absl::StrCat("-an ", kCombed)));
  EXPECT_THAT(clip.package.notices, ElementsAre(HasSubstr("interlaced")));
  EXPECT_EQ(clip.index.duration(), absl::Seconds(1));
  ExpectLastFrameHasNoCombing(clip);
}

TEST(RecordingTest, PictureThatTurnsInterlacedMidwayIsDeinterlaced) {
  ExpectLastFrameHasNoCombing(PackagedClip::From(
      Join({.extension = "mp4", .before = "", .after = kCombed}, "-an")));
}

// Renames the first PCM track's codec to one that FFmpeg does not know.
std::string WithUnknownCodec(const std::string& path) {
  std::string bytes = ReadMedia(path);
  return WriteMedia("phone.mov", bytes.replace(bytes.find("sowt"), 4, "zzzz"));
}

TEST(RecordingTest, AudioTrackWithoutADecoderIsPassedOver) {
  const std::string path = WithUnknownCodec(TinyClip(
      "two.mov",
      "-map 0:v -map 1:a -map 1:a -c:a:0 pcm_s16le -movflags faststart"));
  const PackagedClip clip = PackagedClip::From(path);
  EXPECT_THAT(
      clip.package.notices,
      ElementsAre(testing::ContainsRegex("audio track 1 .*cannot decode")));
  EXPECT_EQ(clip.index.proto().audio().codec(), "mp4a.40.2");
  EXPECT_THAT(
      std::string(TryPackage(path, {.audio_track = 1}).status().message()),
      HasSubstr("cannot decode the audio"));
}

TEST(RecordingTest, VideoTrackWithoutADecoderIsPassedOver) {
  std::string bytes = ReadMedia(TinyClip(
      "two.mov", "-map 0:v -map 0:v -c:v:0 qtrle -movflags faststart"));
  const PackagedClip clip = PackagedClip::From(
      WriteMedia("two.mov", bytes.replace(bytes.find("rle "), 4, "zzzz")));
  EXPECT_THAT(clip.package.notices,
              ElementsAre(HasSubstr("undecodable video track")));
}

TEST(RecordingTest, EmptyFirstTracksArePassedOver) {
  const PackagedClip clip = PackagedClip::From(
      TinyClip("four.mkv",
               "-map 0:v -map 0:v -map 1:a -map 1:a -bsf:v:0 noise=drop=1 "
               "-bsf:a:0 noise=drop=1"));
  EXPECT_THAT(clip.package.notices,
              ElementsAre(testing::ContainsRegex("audio track 1 .*is empty"),
                          HasSubstr("1 empty video track")));
  EXPECT_EQ(DecodeVideo(clip.package.video_path).hashes.size(), 25);
  EXPECT_EQ(BeepTimes(clip.package.video_path).size(), 1);
}

TEST(RecordingTest, TrackThatDoesNotDecodeIsConverted) {
  for (const std::string track : {"video", "audio"}) {
    // Damages every fifth packet from the tenth.
    const PackagedClip clip = PackagedClip::From(TinyClip(
        "damaged.mp4", absl::StrCat("-g 5 -bsf:", track.substr(0, 1),
                                    " noise=amount=gt(n\\,9)*not(mod(n\\,5))*",
                                    track == "video" ? 60 : 3)));
    EXPECT_THAT(clip.package.notices, testing::Contains(testing::ContainsRegex(
                                          track + " to .* does not decode")));
    EXPECT_EQ(DecodeVideo(clip.package.video_path).complaints, "");
  }
}

TEST(RecordingTest, PrimingFrameThatTheDecoderDropsIsNotDamage) {
  std::string bytes = ReadMedia(TinyClip("sound.aac", "-vn"));
  const std::string sound = WriteMedia(
      "faac.aac", bytes.replace(bytes.find("Lavc"), 12, "libfaac 1.28"));
  EXPECT_THAT(PackagedClip::From(sound).package.notices, IsEmpty());
}

struct Cut {
  std::string name;
  std::string extension;
  std::string options;
};

// The stored frames are the first of the original's, and a notice says how
// many.
void ExpectSalvaged(const std::string& original, const PackagedClip& clip) {
  const DecodedVideo kept = DecodeVideo(clip.package.video_path);
  EXPECT_EQ(kept.complaints, "");
  std::vector<std::string> expected = DecodeVideo(original).hashes;
  ASSERT_GE(kept.hashes.size(), 25);
  ASSERT_LT(kept.hashes.size(), expected.size());
  expected.resize(kept.hashes.size());
  EXPECT_EQ(kept.hashes, expected);
  EXPECT_THAT(clip.package.notices,
              ElementsAre(HasSubstr(absl::StrFormat(
                  "salvaged the first %.1f s",
                  absl::ToDoubleSeconds(clip.index.duration())))));
}

class SalvageTest : public testing::TestWithParam<Cut> {};

TEST_P(SalvageTest, RefusalNamesTheFlagThatKeepsThePlayablePart) {
  const std::string name = "cut." + GetParam().extension;
  const std::string whole = TinyClip(name, GetParam().options, 2);
  const std::string bytes = ReadMedia(whole);
  const std::string path =
      WriteMedia(name, bytes.substr(0, bytes.size() * 4 / 5 | 1));
  EXPECT_THAT(std::string(TryPackage(path).status().message()),
              HasSubstr("with --salvage"));
  ExpectSalvaged(whole, PackagedClip::From(path, {.salvage = true}));
}

INSTANTIATE_TEST_SUITE_P(Containers, SalvageTest,
                         testing::ValuesIn(std::vector<Cut>{
                             {"FastStart", "mp4", "-movflags faststart"},
                             {"Fragmented", "mp4",
                              "-movflags delay_moov -frag_duration 200000"},
                             {"LiveMatroska", "mkv", "-live 1"},
                             {"TransportStream", "ts", ""},
                         }),
                         [](const auto& info) { return info.param.name; });

TEST(RecordingTest, TransportStreamCutBetweenPacketsLosesOnlyItsPartialFrame) {
  constexpr size_t kPacketBytes = 188;
  const std::string whole = TinyClip("whole.ts", "-an -qp 5", 1.04);
  const std::string bytes = ReadMedia(whole);
  ExpectSalvaged(
      whole, PackagedClip::From(WriteMedia(
                 "cut.ts", bytes.substr(0, bytes.size() - 2 * kPacketBytes))));
}

TEST(RecordingTest, Mp4WithoutItsIndexCannotBeSalvaged) {
  const std::string bytes = ReadMedia(TinyClip("whole.mp4", ""));
  const std::string path =
      WriteMedia("cut.mp4", bytes.substr(0, bytes.size() / 2));
  EXPECT_THAT(
      std::string(TryPackage(path, {.salvage = true}).status().message()),
      HasSubstr("its index is missing, so --salvage can keep nothing"));
}

TEST(RecordingTest, HdrShowsInTheSampleEntryEvenIfOnlyItsTransferIsTagged) {
  const PackagedClip clip = PackagedClip::From(
      TinyClip("hlg.ts", "-an -vf setparams=color_trc=arib-std-b67"));
  EXPECT_EQ(mp4::ReadVideoRange(clip.index.proto().video().sample_entry()),
            mp4::VideoRange::kHlg);
}

TEST(RecordingTest, ConvertedVideoIsTaggedWithItsColors) {
  constexpr char kTags[] =
      "stream=color_range,color_space,color_transfer,color_primaries";
  const std::string rgb =
      TinyClip("screen.mkv", "-an -c:v png -pix_fmt rgb24", 0.2);
  EXPECT_EQ(
      ProbeMedia(
          PackagedClip::From(rgb, {.common_encoding = true}).package.video_path,
          kTags),
      "tv,bt709,bt709,bt709");
  EXPECT_THAT(ProbeMedia(PackagedClip::From(rgb).package.video_path, kTags),
              testing::StartsWith("tv,smpte170m,"));
}

}  // namespace
}  // namespace segue
