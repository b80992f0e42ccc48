// Subtitles in and beside real files end up on the stored clip's timeline.
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "common/model/clip_summary.h"
#include "common/model/web_vtt.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/media/packaged_clip.h"
#include "tests/media/sample_media.h"
#include "tools/subtitles/sidecar.h"

namespace segue {
namespace {

using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Pointwise;

constexpr char kSrt[] =
    "1\n00:00:00,500 --> 00:00:01,500\n<i>Gr\u00fc\u00dfe</i>, a < b\n\n"
    "2\n00:00:03,000 --> 00:00:03,500\nTwo\nlines\n";

const std::string& Plain() {
  static const auto* const kPath = new std::string(MakeClip("plain.mp4"));
  return *kPath;
}

// Adds `copies` tracks of `srt` to the plain clip.
std::string WithSubtitles(absl::string_view name, absl::string_view options,
                          int copies = 1, absl::string_view srt = kSrt) {
  std::string arguments = absl::StrCat("-i ", Plain(), " -i ",
                                       WriteMedia("in.srt", srt), " -map 0");
  for (int i = 0; i < copies; ++i) arguments += " -map 1";
  return MakeMedia(name, absl::StrCat(arguments, " -c copy ", options));
}

PackageOptions WithSidecar(absl::string_view srt = kSrt) {
  PackageOptions options;
  options.subtitles.push_back({.path = "talk.srt",
                               .language = "de",
                               .cues = subtitles::ReadSubtitles(srt).value()});
  return options;
}

// The start and end of each cue, in seconds.
std::vector<double> Times(const Subtitles& subtitles) {
  const std::vector<TextCue> cues = ReadStoredWebVtt(subtitles.text).value();
  std::vector<double> times;
  for (const TextCue& cue : cues) {
    times.push_back(absl::ToDoubleSeconds(cue.from));
    times.push_back(absl::ToDoubleSeconds(cue.until));
  }
  return times;
}

auto Near(const std::vector<double>& times, double error = 0.0015) {
  return Pointwise(DoubleNear(error), times);
}

TEST(SubtitleTracks, EveryTextTrackIsKeptWithItsDescription) {
  const std::string path = WithSubtitles(
      "film.mkv",
      "-c:s:1 ass -c:s:2 webvtt -metadata:s:s:0 language=ger -metadata:s:s:1 "
      "language=fre -metadata:s:s:1 title=\"Sch\u00f6n\" -disposition:s:1 "
      "forced",
      3);
  const Package package = TryPackage(path, WithSidecar()).value();
  EXPECT_THAT(package.notices, IsEmpty());
  std::vector<std::string> tracks;
  for (const auto& [track, text] : package.subtitles) {
    tracks.push_back(absl::StrCat(track.id(), " ", track.language(), " ",
                                  track.title(), track.forced() ? "!" : ""));
    EXPECT_THAT(text, HasSubstr("\nGr\u00fc\u00dfe, a &lt; b\n"));
    EXPECT_THAT(text, HasSubstr("\nTwo\nlines\n"));
  }
  EXPECT_THAT(tracks, ElementsAre("de de ", "de.2 de ", "fr fr \"Sch\u00f6n\"!",
                                  "und und "));
}

TEST(SubtitleTracks, CuesStayWithTheirFramesWhereverTheFileStarts) {
  for (const std::string& path :
       {WithSubtitles("a.mp4", "-c:s mov_text"),
        WithSubtitles("late.mp4", "-c:s mov_text -output_ts_offset 10"),
        WithSubtitles("late.mkv", "-output_ts_offset 10"),
        WithSubtitles("converted.mkv", "-c:v mpeg4 -c:a mp2")}) {
    SCOPED_TRACE(path);
    const Package package = TryPackage(path).value();
    ASSERT_EQ(package.subtitles.size(), 1);
    EXPECT_THAT(Times(package.subtitles[0]), Near({0.5, 1.5, 3, 3.5}));
  }
}

TEST(SubtitleTracks, AnEditListMayCutWithinACue) {
  const std::string path =
      MakeMedia("cut.mp4", absl::StrCat("-ss 0.8 -i ",
                                        WithSubtitles("a.mp4", "-c:s mov_text"),
                                        " -map 0 -c copy"));
  const std::vector<double> times =
      Times(TryPackage(path).value().subtitles.at(0));
  ASSERT_EQ(times.size(), 4);
  EXPECT_THAT(std::vector(times.begin(), times.end() - 1), Near({0, 0.7, 2.2}));
}

TEST(SubtitleTracks, ASidecarCountsFromTheFilesStart) {
  for (const std::string& path :
       {Plain(),
        MakeClip("late.ts",
                 {.sample_rate = 0, .options = "-output_ts_offset 50"}),
        MakeClip("primed.mkv",
                 {.options = "-c:a libopus -avoid_negative_ts disabled"})}) {
    SCOPED_TRACE(path);
    EXPECT_THAT(Times(TryPackage(path, WithSidecar()).value().subtitles.at(0)),
                Near({0.5, 1.5, 3, 3.5}));
  }
  // The clip leaves out the 80 ms of sound before the first picture.
  const std::string path = MakeMedia(
      "delayed.mkv", absl::StrCat("-itsoffset 0.08 -i ", Plain(),
                                  " -f lavfi -i sine=d=4 -map 0:v -map 1 -c:v "
                                  "copy -c:a flac"));
  EXPECT_THAT(Times(TryPackage(path, WithSidecar()).value().subtitles.at(0)),
              Near({0.42, 1.42, 2.92, 3.42}));
}

TEST(SubtitleTracks, CuesEndWithTheClip) {
  const Package package =
      TryPackage(Plain(), WithSidecar("0:03.0 --> 0:09.0\na\n\n"
                                      "0:05.0 --> 0:06.0\nb\n"))
          .value();
  EXPECT_THAT(Times(package.subtitles.at(0)), Near({3, 4}));
  EXPECT_THAT(package.notices,
              ElementsAre("talk.srt: left out 1 cue after the clip's end"));
}

TEST(SubtitleTracks, ASalvagedFileKeepsTheCuesOfItsPlayablePart) {
  for (const std::string& path :
       {WithSubtitles("a.mkv", "-cluster_time_limit 500"),
        WithSubtitles("a.mp4", "-c:s mov_text -movflags faststart")}) {
    SCOPED_TRACE(path);
    const std::string bytes = ReadMedia(path);
    const std::string cut =
        WriteMedia("cut", bytes.substr(0, bytes.size() * 2 / 3));
    EXPECT_THAT(
        Times(TryPackage(cut, {.salvage = true}).value().subtitles.at(0)),
        Near({0.5, 1.5}));
  }
}

TEST(SubtitleTracks, ALegacyEncodingInsideAFileIsNoticed) {
  const std::string path = WriteMedia(
      "old.mkv", absl::StrReplaceAll(ReadMedia(WithSubtitles("a.mkv", "")),
                                     {{"Two\n", "\xc4\xe0!\n"}}));
  EXPECT_THAT(TryPackage(path).value().notices,
              ElementsAre(HasSubstr("Windows-1252 was assumed")));
  EXPECT_THAT(TryPackage(path, {.subtitle_encoding = "cp1251"})
                  .value()
                  .subtitles.at(0)
                  .text,
              HasSubstr("\u0414\u0430!"));
}

TEST(SubtitleTracks, PicturesAreLeftOutWithANotice) {
  // FFmpeg cannot draw text as pictures, so the track is only labelled so.
  std::string bytes = ReadMedia(WithSubtitles("a.mkv", "", 2));
  bytes.replace(bytes.find("S_TEXT/UTF8"), 11, "S_HDMV/PGS\0", 11);
  const Package package = TryPackage(WriteMedia("pgs.mkv", bytes)).value();
  EXPECT_EQ(package.subtitles.size(), 1);
  EXPECT_THAT(
      package.notices,
      Contains(HasSubstr("left out subtitle track 1 (hdmv_pgs_subtitle) "
                         "because it is pictures")));
}

TEST(SubtitleTracks, TracksBeyondTheLimitsAreLeftOutWithANotice) {
  const Package many =
      TryPackage(WithSubtitles("many.mkv", "", kMaxSubtitleTracks),
                 WithSidecar())
          .value();
  EXPECT_EQ(many.subtitles.size(), kMaxSubtitleTracks);
  EXPECT_THAT(many.notices, ElementsAre(HasSubstr("at most 64")));

  std::string srt;
  for (int i = 0; i < 1100; ++i) {
    absl::StrAppend(&srt, "1\n00:00:01,000 --> 00:00:02,000\nCue ", i,
                    std::string(4000, 'x'), "\n\n");
  }
  const Package large =
      TryPackage(WithSubtitles("large.mkv", "", 1, srt)).value();
  EXPECT_THAT(large.subtitles, IsEmpty());
  EXPECT_THAT(large.notices, ElementsAre(HasSubstr("larger than the 4 MiB")));
}

}  // namespace
}  // namespace segue
