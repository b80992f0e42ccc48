// Alternate sound tracks, chapters and thumbnails, from real files.
#include <algorithm>
#include <cstdlib>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/model/clip_summary.h"
#include "common/mp4/fragment_header.h"
#include "common/mp4/timescale.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"
#include "tools/packager/titles.h"

namespace segue {
namespace {

using ::testing::ContainsRegex;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;

// An input that beeps `at` into each second.
std::string Beeps(double at, double seconds = 3) {
  return absl::StrCat(
      " -f lavfi -i aevalsrc=sin(5000*t)/2*between(mod(t\\,1)\\,", at, "\\,",
      at + 0.1, "):s=48000:d=", seconds);
}

// Three seconds of pictures, with a default track that beeps at each x.25 s.
// `second` is the input of another track.
std::string TwoTracks(const std::string& name, const std::string& second,
                      const std::string& options) {
  return MakeMedia(
      name,
      absl::StrCat("-f lavfi -i testsrc2=s=64x36:r=25:d=3", Beeps(0.25), second,
                   " -map 0 -map 1 -map 2 -c:v libx264 -preset "
                   "veryfast -g 25 -c:a aac ",
                   options));
}

std::vector<std::string> Tracks(const Package& package) {
  std::vector<std::string> tracks;
  for (const v1::AudioTrack& track : package.summary.audio_tracks()) {
    tracks.push_back(absl::StrCat(track.id(), "|", track.language(), "|",
                                  track.title(), "|", track.channels()));
  }
  return tracks;
}

// Checks what streaming relies on: the fragments are short starting points,
// follow each other from time 0 as the index says, and end with the clip.
void ExpectCoversTheClip(const Package& alternate, const ClipIndex& clip) {
  const ClipIndex index = ClipIndex::FromProto(alternate.index).value();
  const std::string bytes = ReadMedia(alternate.video_path);
  EXPECT_FALSE(index.proto().has_video());
  int64_t ticks = 0;
  for (int i = 0; i < index.fragment_count(); ++i) {
    const ClipIndex::Fragment fragment = index.At(i);
    const auto header = mp4::FragmentHeader::Read(
        bytes.substr(fragment.offset,
                     mp4::FragmentHeader::Size(0, fragment.audio_samples)),
        0, fragment.audio_samples);
    ASSERT_TRUE(header.has_value());
    EXPECT_TRUE(index.IsKeyframe(i));
    EXPECT_LT(fragment.duration, absl::Milliseconds(450));
    EXPECT_EQ(header->audio.decode_ticks, ticks);
    EXPECT_NEAR(mp4::ToTicks(index.Time(i)), ticks, 1);
    ticks += header->audio.DurationTicks();
  }
  const double half_frame =
      index.proto().audio().codec() == "flac" ? 0.05 : 0.012;
  EXPECT_NEAR(absl::ToDoubleSeconds(index.duration()),
              absl::ToDoubleSeconds(clip.duration()), half_frame);
}

struct SecondTrack {
  std::string name;
  std::string extension;
  std::string input = Beeps(0.5);
  std::string options;
  // When it beeps, on the timeline on which the default beeps at x.25 s.
  std::vector<double> beeps = {0.5, 1.5, 2.5};
};

class AlternateTest : public testing::TestWithParam<SecondTrack> {};

TEST_P(AlternateTest, IsInSyncAndAsLongAsTheClip) {
  const SecondTrack& second = GetParam();
  const PackagedClip clip = PackagedClip::From(
      TwoTracks("two." + second.extension, second.input, second.options));
  ASSERT_EQ(clip.package.alternates.size(), 1);
  const Package& alternate = clip.package.alternates[0];
  ExpectCoversTheClip(alternate, clip.index);
  // Encoder delay that the container does not declare moves both tracks.
  const std::vector<double> main = BeepTimes(clip.package.video_path);
  ASSERT_EQ(main.size(), 3);
  EXPECT_NEAR(main[0], 0.25, 0.03);
  std::vector<double> beeps = BeepTimes(alternate.video_path);
  for (double& beep : beeps) beep -= main[0] - 0.25;
  // Half a frame, and one of the slices in which a beep is found.
  EXPECT_THAT(beeps, Pointwise(DoubleNear(0.016), second.beeps));
}

INSTANTIATE_TEST_SUITE_P(
    Tracks, AlternateTest,
    testing::ValuesIn(std::vector<SecondTrack>{
        {.name = "Mp4", .extension = "mp4"},
        {.name = "TransportStream", .extension = "ts"},
        {.name = "Opus", .extension = "mkv", .options = "-c:a:1 libopus"},
        {.name = "Flac", .extension = "mkv", .options = "-c:a:1 flac"},
        {.name = "Converted",
         .extension = "mov",
         .options = "-c:a:1 pcm_s16le"},
        {.name = "ConvertedPictures",
         .extension = "mkv",
         .options = "-c:v mpeg4"},
        {.name = "LateAndShort",
         .extension = "mkv",
         .input = " -itsoffset 0.71" + Beeps(0.5, 1),
         .beeps = {1.21}},
        {.name = "EarlyAndLong",
         .extension = "mkv",
         .input = Beeps(0.5, 6),
         .options = "-vf setpts=PTS+0.8/TB -fps_mode passthrough "
                    "-filter:a:0 asetpts=PTS+0.8/TB",
         .beeps = {0.7, 1.7, 2.7}},
        {.name = "EarlyInATransportStream",
         .extension = "ts",
         .input = Beeps(0.5, 6),
         .options = "-vf setpts=PTS+0.8/TB -fps_mode passthrough "
                    "-filter:a:0 asetpts=PTS+0.8/TB",
         .beeps = {0.7, 1.7, 2.7}},
        {.name = "Gap",
         .extension = "mkv",
         .options = "-bsf:a:1 noise=amount=0:drop=between(n\\,40\\,90)",
         .beeps = {0.5, 2.5}}}),
    [](const auto& info) { return info.param.name; });

TEST(SoundTracks, KeepTheirNamesAndLeaveTheDefaultAsItWouldBeAlone) {
  const std::string path =
      TwoTracks("film.mkv", Beeps(0.5),
                "-map 2 -ac:a:1 2 -c:a:2 ac3 -metadata:s:a:0 language=eng "
                "-metadata:s:a:1 language=ger -metadata:s:a:2 language=deu "
                "-metadata:s:a:2 title=\"Regie\"\\$");
  const PackagedClip clip = PackagedClip::From(path);
  EXPECT_THAT(Tracks(clip.package),
              ElementsAre("en|en||1", "de|de||2", "de.2|de|\"Regie\"\\$|1"));
  EXPECT_THAT(clip.package.notices,
              ElementsAre(HasSubstr("converted audio track 3 (ac3, deu)")));
  const PackagedClip alone = PackagedClip::From(MakeMedia(
      "alone.mkv", absl::StrCat("-i ", path, " -map 0:v -map 0:a:0 -c copy")));
  EXPECT_TRUE(clip.video == alone.video);
  EXPECT_THAT(Tracks(alone.package), ElementsAre("en|en||1"));

  const PackagedClip german = PackagedClip::From(path, {.audio_track = 2});
  EXPECT_EQ(Tracks(german.package)[0], "de|de||2");
  EXPECT_THAT(BeepTimes(german.package.alternates.at(0).video_path),
              Pointwise(DoubleNear(0.016), {0.25, 1.25, 2.25}));

  const PackagedClip only =
      PackagedClip::From(path, {.audio_track = 2, .only_audio_track = true});
  EXPECT_THAT(Tracks(only.package), ElementsAre("de|de||2"));
  EXPECT_TRUE(only.package.alternates.empty());
}

TEST(SoundTracks, BothSidesOfDualMonoCanBeHeard) {
  const PackagedClip clip =
      PackagedClip::From(TwoTracks("sides.mov", Beeps(0.5),
                                   "-c:a pcm_s16le -filter:a:0 channelmap=0:FL "
                                   "-filter:a:1 channelmap=0:FR"));
  EXPECT_THAT(Tracks(clip.package),
              ElementsAre("und|und|Left|1", "und.2|und|Right|1"));
  EXPECT_THAT(BeepTimes(clip.package.video_path),
              Pointwise(DoubleNear(0.016), {0.25, 1.25, 2.25}));
  EXPECT_THAT(BeepTimes(clip.package.alternates.at(0).video_path),
              Pointwise(DoubleNear(0.016), {0.5, 1.5, 2.5}));
}

TEST(SoundTracks, ASalvagedFileKeepsThem) {
  const std::string whole = ReadMedia(TwoTracks("two.mkv", Beeps(0.5), ""));
  const PackagedClip clip = PackagedClip::From(
      WriteMedia("cut.mkv", whole.substr(0, whole.size() * 3 / 4)),
      {.salvage = true});
  ExpectCoversTheClip(clip.package.alternates.at(0), clip.index);
  EXPECT_THAT(BeepTimes(clip.package.alternates[0].video_path),
              Pointwise(DoubleNear(0.016), {0.5, 1.5}));
}

TEST(SoundTracks, OneThatIsDamagedOrEmptyDoesNotSpoilTheOthers) {
  const PackagedClip clip = PackagedClip::From(
      TwoTracks("four.mkv", Beeps(0.5),
                "-map 2 -map 2 -bsf:a:1 noise=drop=1 "
                "-bsf:a:2 noise=amount=gt(n\\,9)*not(mod(n\\,5))*3"));
  EXPECT_THAT(clip.package.notices,
              ElementsAre(ContainsRegex("left out audio track 2 .*empty"),
                          HasSubstr("converted audio track 3")));
  ASSERT_EQ(clip.package.alternates.size(), 2);
  ExpectCoversTheClip(clip.package.alternates[0], clip.index);
  EXPECT_EQ(BeepTimes(clip.package.alternates[1].video_path).size(), 3);
}

TEST(SoundTracks, AnotherProgrammeOfABroadcastIsLeftOut) {
  const PackagedClip clip = PackagedClip::From(
      TwoTracks("mux.ts", Beeps(0.5), "-program st=0:st=1 -program st=2"));
  EXPECT_THAT(clip.package.alternates, IsEmpty());
  EXPECT_THAT(clip.package.notices,
              ElementsAre(ContainsRegex("track 2 .*another programme")));
}

std::vector<std::string> Chapters(const v1::ClipSummary& summary) {
  std::vector<std::string> chapters;
  for (const v1::Chapter& chapter : summary.chapters()) {
    chapters.push_back(
        absl::StrFormat("%.2f %s", static_cast<double>(chapter.at_us()) / 1e6,
                        chapter.title()));
  }
  return chapters;
}

TEST(Chapters, AreReadFromMatroskaAndMp4) {
  const std::string list = WriteMedia(
      "chapters.txt",
      ";FFMETADATA1\n"
      "[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=12\ntitle=Über \"uns\"\n"
      "[CHAPTER]\nTIMEBASE=1/10\nSTART=12\nEND=20\ntitle=unknown\n");
  const std::string plain =
      MakeClip("plain.mp4", {.seconds = 2, .sample_rate = 0});
  for (const char* name : {"film.mkv", "film.mp4"}) {
    const PackagedClip clip = PackagedClip::From(
        MakeMedia(name, absl::StrCat("-i ", plain, " -i ", list, " -c copy")));
    EXPECT_THAT(Chapters(clip.package.summary),
                ElementsAre("0.00 Über \"uns\"", "1.20 unknown"));
    EXPECT_THAT(clip.package.notices, IsEmpty());
    EXPECT_THAT(Tracks(clip.package), IsEmpty());
  }
}

TEST(Chapters, MoveToTheClipsTimelineAndAreCutToFit) {
  std::string long_title = "x";
  for (int i = 0; i < 50; ++i) long_title += "中";
  v1::ClipSummary summary;
  EXPECT_THAT(
      packager::AddChapters({{absl::Seconds(5), long_title},
                             {absl::Seconds(0), "over before it starts"},
                             {absl::Seconds(1), " two\r\nlines "},
                             {absl::Seconds(7), ""},
                             {absl::Seconds(12), "past the end"}},
                            absl::Seconds(2), absl::Seconds(10), summary),
      ElementsAre(HasSubstr("left out 2 chapters"),
                  HasSubstr("shortened the title of 1 chapter")));
  EXPECT_THAT(Chapters(summary),
              ElementsAre("0.00 two lines", "3.00 " + long_title.substr(0, 118),
                          "5.00 Chapter 4"));

  std::vector<packager::InputChapter> many(kMaxChapters + 3);
  for (size_t i = 0; i < many.size(); ++i) many[i].at = absl::Seconds(i);
  summary.Clear();
  EXPECT_THAT(packager::AddChapters(many, absl::ZeroDuration(), absl::Hours(1),
                                    summary),
              ElementsAre("left out 3 chapters after the first 500"));
  EXPECT_EQ(summary.chapters_size(), kMaxChapters);
}

// The brightness at the centre of each thumbnail, from 0 to 255.
std::vector<int> Brightness(const Package& package) {
  const v1::Thumbnails& grid = package.summary.thumbnails();
  const size_t width = grid.width() * grid.columns();
  std::vector<int> levels;
  for (const std::string& sheet : package.thumbnail_sheets) {
    const std::string pixels = ReadMedia(MakeMedia(
        "sheet.gray",
        "-i " + WriteMedia("sheet.jpg", sheet) + " -pix_fmt gray -f rawvideo"));
    EXPECT_EQ(pixels.size(), width * grid.height() * grid.rows());
    for (uint32_t i = 0; i < grid.columns() * grid.rows(); ++i) {
      const size_t x = i % grid.columns() * grid.width() + grid.width() / 2;
      const size_t y = i / grid.columns() * grid.height() + grid.height() / 2;
      levels.push_back(static_cast<uint8_t>(pixels.at(y * width + x)));
    }
  }
  levels.resize(std::min<size_t>(levels.size(), grid.count()));
  return levels;
}

TEST(Thumbnails, EachShowsItsOwnInterval) {
  struct Case {
    int seconds;
    const char* options;
    uint32_t count;
  };
  for (const Case& test :
       std::vector<Case>{{26, "-c:v libx264 -g 5 -sc_threshold 0", 26},
                         {20, "-c:v libx264 -g 25 -sc_threshold 0", 4},
                         {1, "-c:v libx264", 1},
                         {12,
                          "-c:v libx265 -x265-params "
                          "log-level=none:keyint=10:min-keyint=10:scenecut=0",
                          6}}) {
    SCOPED_TRACE(test.options);
    // The picture brightens by 8 levels a second.
    const PackagedClip clip = PackagedClip::From(MakeMedia(
        "ramp.mp4",
        absl::StrCat("-f lavfi -i color=s=128x72:r=5:d=", test.seconds,
                     ",geq=16+(8+8*T)*219/255:128:128 -pix_fmt "
                     "yuv420p ",
                     test.options)));
    const v1::Thumbnails& grid = clip.package.summary.thumbnails();
    EXPECT_EQ(grid.count(), test.count);
    EXPECT_EQ(grid.width(), 160);
    EXPECT_EQ(grid.height(), 90);
    const std::vector<int> levels = Brightness(clip.package);
    ASSERT_EQ(levels.size(), test.count);
    const double interval = static_cast<double>(grid.interval_us()) / 1e6;
    for (int i = 0; i < std::ssize(levels); ++i) {
      const double shown = (levels[i] - 8) / 8.0;
      // A short last interval may repeat the last keyframe.
      const double from = std::min(i * interval, test.seconds - interval);
      EXPECT_GT(shown, from - 0.4) << i;
      // The margin is one frame, so the next interval's keyframe would fail.
      EXPECT_LT(shown, (i + 1) * interval - 0.2) << i;
    }
    EXPECT_EQ(ProbeMedia(WriteMedia("poster.jpg", clip.package.poster),
                         "stream=width"),
              "128");
  }
}

TEST(Thumbnails, AreBoundedAndHaveTheDisplayedShape) {
  const PackagedClip clip = PackagedClip::From(MakeMedia(
      "wide.mp4",
      "-f lavfi -i color=white:s=32x48:r=1/2:d=1300 -vf setsar=3 -g 1"));
  const v1::Thumbnails& grid = clip.package.summary.thumbnails();
  EXPECT_EQ(grid.count(), 300);
  EXPECT_EQ(clip.package.thumbnail_sheets.size(), 12);
  EXPECT_EQ(grid.width(), 160);
  EXPECT_EQ(grid.height(), 80);
}

}  // namespace
}  // namespace segue
