// A title's sound tracks, subtitles and thumbnails, as standard players get
// them.
#include <cstring>
#include <regex>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"
#include "tools/system/http_client.h"

namespace segue {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

// Eight seconds, with 400 Hz in English and 800 Hz in German. In each second N,
// the German subtitle is "Zeile N" from N.2 to N.8.
const std::string& Title() {
  static const std::string& path = *new std::string([] {
    std::string subtitles;
    for (int n = 0; n < 8; ++n) {
      absl::StrAppendFormat(&subtitles,
                            "%d\n00:00:0%d,200 --> 00:00:0%d,800\nZeile %d\n\n",
                            n + 1, n, n, n);
    }
    return MakeMedia(
        "title.mkv",
        absl::StrCat(
            "-f lavfi -i testsrc2=s=160x90:r=25:d=8,noise=alls=60:allf=t "
            "-f lavfi -i sine=400:r=48000:d=8 -f lavfi -i sine=800:r=48000:d=8 "
            "-i ",
            WriteMedia("lines.srt", subtitles), " -i ",
            WriteMedia("chapters.txt",
                       ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/"
                       "1\nSTART=0\nEND=3\ntitle=One\n"
                       "[CHAPTER]\nTIMEBASE=1/1\nSTART=3\nEND=8\ntitle=Two\n"),
            " -map 0 -map 1 -map 2 -map 3 -map_chapters 4 -c:v libx264 -preset "
            "veryfast "
            "-g 25 -sc_threshold 0 -b:v 3M -c:a aac -c:s srt -metadata:s:a:0 "
            "language=eng "
            "-metadata:s:a:1 language=ger -metadata:s:a:1 title=\"Ton\\ "
            "-metadata:s:s:0 language=ger"));
  }());
  return path;
}

// FFmpeg 5 reads subtitles from HLS only with `-strict experimental`.
std::string Ffmpeg(const std::string& url, const std::string& options) {
  const std::vector<std::string> command = absl::StrSplit(
      absl::StrCat("ffmpeg -nostdin -v error -strict experimental -i ", url,
                   " ", options, " -"),
      ' ');
  const ProcessResult result = RunProcess(command).value();
  EXPECT_EQ(result.exit_code, 0) << result.errors;
  return result.output;
}

// The pitch of a sound track in the middle of each second, to 100 Hz.
std::vector<int> Tones(const std::string& url, int track) {
  constexpr size_t kRate = 8000;
  const std::string bytes = Ffmpeg(
      url, absl::StrCat("-map 0:a:", track, " -ac 1 -ar ", kRate, " -f s16le"));
  std::vector<int16_t> samples(bytes.size() / 2);
  std::memcpy(samples.data(), bytes.data(), 2 * samples.size());
  std::vector<int> tones;
  for (size_t at = kRate / 4; at + kRate / 2 < samples.size(); at += kRate) {
    int periods = 0;
    for (size_t i = at; i < at + kRate / 2; ++i) {
      if (samples[i] < 100 && samples[i + 1] >= 100) ++periods;
    }
    tones.push_back((2 * periods + 50) / 100 * 100);
  }
  return tones;
}

// Each cue's start in tenths of a second, and its text.
std::vector<std::string> Cues(const std::string& url) {
  const std::string text =
      Ffmpeg(url, "-map 0:v:0 -c copy -f null /dev/null -map 0:s:0 -f srt");
  const std::regex cue(R"(00:00:(\d+),(\d+) --> \S+\n([^\n]+)\n\n)");
  std::vector<std::string> cues;
  for (std::sregex_iterator next(text.begin(), text.end(), cue), end;
       next != end; ++next) {
    const int tenths =
        10 * std::stoi(next->str(1)) + (std::stoi(next->str(2)) + 50) / 100;
    cues.push_back(absl::StrCat(tenths, " ", next->str(3)));
  }
  return cues;
}

http::Reply Get(const TestCluster& cluster, const std::string& target) {
  return http::Client(cluster.HttpUrl()).Get(target);
}

TEST(HlsTracks, FfmpegSeesAndDecodesEveryTrack) {
  const TestCluster cluster;
  cluster.Must({"put", Title(), "--renditions", "72p:100k"});
  cluster.Must({"put",
                MakeMedia("plain.mp4",
                          "-f lavfi -i testsrc2=s=160x90:r=25:d=2 -f lavfi -i "
                          "sine=600:r=48000:d=2"),
                "--name", "plain"});
  const std::string whole = cluster.HttpUrl() + "/clips/title/index.m3u8";
  const std::string streams =
      RunProcess({"ffprobe", "-v", "error", "-strict", "experimental", "-of",
                  "csv", "-show_entries",
                  "stream=codec_type:stream_tags=language", whole})
          .value()
          .output;
  for (const char* stream : {"video", "audio,en", "audio,de", "subtitle,de"}) {
    EXPECT_THAT(streams, HasSubstr(absl::StrCat("\nstream,", stream)));
  }
  EXPECT_EQ(Tones(whole, 0), std::vector(8, 400));
  EXPECT_EQ(Tones(whole, 1), std::vector(8, 800));
  EXPECT_EQ(Tones(whole + "?rendition=1", 0), std::vector(8, 400));
  EXPECT_EQ(Cues(whole).size(), 8);
  const std::string video = cluster.HttpUrl() + "/clips/title/video.mp4";
  EXPECT_EQ(DecodeVideo(whole).hashes, DecodeVideo(video).hashes);
  EXPECT_EQ(ProbeMedia(video + "?audio=de", "stream=codec_name"), "aac");
  EXPECT_EQ(Tones(video + "?audio=de", 0), std::vector(8, 800));
  EXPECT_EQ(Tones(cluster.HttpUrl() + "/clips/title/media.m3u8", 0),
            std::vector(8, 400));

  const std::string trimmed = whole + "?from=3&until=5";
  EXPECT_THAT(Tones(trimmed, 1), ElementsAre(800, 800));
  EXPECT_THAT(Cues(trimmed), ElementsAre("2 Zeile 3", "12 Zeile 4"));

  const std::string stitched =
      cluster.HttpUrl() +
      "/stitch/"
      "index.m3u8?clip=title&from=6&clip=plain&clip=title&from=1&until=3";
  EXPECT_THAT(Tones(stitched, 0), ElementsAre(400, 400, 600, 600, 400, 400));
  EXPECT_THAT(Tones(stitched, 1), ElementsAre(800, 800, 600, 600, 800, 800));
  EXPECT_THAT(Cues(stitched), ElementsAre("2 Zeile 6", "12 Zeile 7",
                                          "42 Zeile 1", "52 Zeile 2"));
  EXPECT_THAT(Get(cluster, "/clips/plain/index.m3u8").body,
              Not(HasSubstr("EXT-X-MEDIA")));
}

TEST(HlsTracks, AreDescribedAndServedAsFiles) {
  const TestCluster cluster;
  cluster.Must({"put", Title(), "--name", "a/subtitles"});
  const std::string folder = "/clips/a/subtitles/";
  const auto clip =
      nlohmann::json::parse(Get(cluster, "/v1/clips/a/subtitles").body);
  EXPECT_EQ(clip["audio_tracks"], nlohmann::json::parse(R"([
      {"id": "en", "language": "en", "title": "", "channels": 1, "default": true},
      {"id": "de", "language": "de", "title": "\"Ton\\", "channels": 1, "default": false}])"));
  EXPECT_EQ(
      clip["subtitles"],
      nlohmann::json::parse(
          R"([{"id": "de", "language": "de", "title": "", "forced": false}])"));
  EXPECT_EQ(clip["chapters"][1]["title"], "Two");
  EXPECT_NEAR(clip["chapters"][1]["at"].get<double>(), 3, 0.04);
  EXPECT_EQ(clip["has_thumbnails"], true);

  const http::Reply subtitles = Get(cluster, folder + "subtitles/de.vtt");
  EXPECT_THAT(subtitles.body, testing::AllOf(testing::StartsWith("WEBVTT\n"),
                                             HasSubstr("\nZeile 7\n")));
  EXPECT_THAT(subtitles.Header("Content-Type"), HasSubstr("text/vtt"));
  EXPECT_THAT(Get(cluster, folder + "subtitles/fr.vtt").body,
              HasSubstr("it has de"));
  EXPECT_THAT(Get(cluster, folder + "subtitles/de.srt").body,
              HasSubstr("no such route"));
  EXPECT_THAT(Get(cluster, folder + "video.mp4?audio=fr").body,
              HasSubstr("it has en, de"));
  EXPECT_EQ(Get(cluster, folder + "poster.jpg").status, 200);

  const std::string cues = Get(cluster, folder + "thumbnails.vtt").body;
  std::smatch last;
  ASSERT_TRUE(std::regex_search(
      cues, last,
      std::regex(
          R"(--> 00:00:08.0\d\d\n(\S+)#xywh=(\d+),(\d+),(\d+),(\d+)\n$)")))
      << cues;
  const http::Reply sheet = Get(cluster, folder + last.str(1));
  EXPECT_EQ(sheet.Header("Cache-Control"), "max-age=86400, immutable");
  const std::vector<std::string> size = absl::StrSplit(
      ProbeMedia(WriteMedia("sheet.jpg", sheet.body), "stream=width,height"),
      ',');
  EXPECT_LE(std::stoi(last.str(2)) + std::stoi(last.str(4)),
            std::stoi(size.at(0)));
  EXPECT_LE(std::stoi(last.str(3)) + std::stoi(last.str(5)),
            std::stoi(size.at(1)));
  EXPECT_EQ(Get(cluster, folder + "thumbnails.jpg?sheet=99").status, 404);
  cluster.Must({"put", Title(), "--name", "a/subtitles", "--replace"});
  EXPECT_TRUE(Eventually(
      [&] { return Get(cluster, folder + last.str(1)).status == 410; }));
}

// The URIs in a playlist or among thumbnails' cues, as targets.
std::vector<std::string> Targets(const std::string& target,
                                 const std::string& text) {
  const std::string folder =
      target.substr(0, target.rfind('/', target.find('?')) + 1);
  const std::regex uri(R"re([\n"]([^\s"#]+\?[^\s"#]+))re");
  std::vector<std::string> targets;
  for (std::sregex_iterator next(text.begin(), text.end(), uri), end;
       next != end; ++next) {
    targets.push_back(
        absl::StrReplaceAll(folder + next->str(1), {{"/stitch/../", "/"}}));
  }
  return targets;
}

TEST(HlsTracks, ASignedLinkPassesToEveryUrl) {
  const TestCluster cluster("--secure --signed-links");
  cluster.Must({"put", Title()});
  const std::string link(
      absl::StripAsciiWhitespace(cluster.Must({"link", "--clip", "title"})));
  std::vector<std::string> targets = {
      "/clips/title/index.m3u8?link=" + link,
      "/clips/title/thumbnails.vtt?link=" + link,
      "/stitch/index.m3u8?clip=title&until=1&clip=title&from=7&link=" + link};
  std::string fetched;
  http::Client client(cluster.HttpUrl());
  for (size_t i = 0; i < targets.size(); ++i) {
    const http::Reply reply = client.Get(targets[i]);
    ASSERT_EQ(reply.status, 200) << targets[i] << ": " << reply.body;
    if (absl::StrContains(targets[i], ".jpg")) {
      EXPECT_THAT(reply.Header("Cache-Control"), HasSubstr("private"));
    }
    fetched += targets[i];
    if (absl::StrContains(reply.Header("Content-Type"), "mp4") ||
        absl::StrContains(reply.Header("Content-Type"), "jpeg"))
      continue;
    for (const std::string& next : Targets(targets[i], reply.body)) {
      if (std::ranges::count(targets, next) == 0) targets.push_back(next);
    }
  }
  for (const char* kind : {"piece=picture-", "piece=sound-", "piece.vtt",
                           "audio=de&piece", "thumbnails.jpg"}) {
    EXPECT_THAT(fetched, HasSubstr(kind));
  }
}

int64_t DiskReads(const TestCluster& cluster) {
  int64_t reads = 0;
  for (const char* node : {"storage-0", "storage-1"}) {
    const std::string url = cluster.Node(node)["metrics"];
    const std::string text =
        http::Client(url.substr(0, url.rfind('/'))).Get("/metrics").body;
    for (const absl::string_view line : absl::StrSplit(text, '\n')) {
      if (!absl::StartsWith(line, "segue_disk_read_latency_seconds_count"))
        continue;
      reads +=
          std::stoll(static_cast<std::string>(line.substr(line.rfind(' '))));
    }
  }
  return reads;
}

TEST(HlsTracks, TheDefaultSoundNeedsNoReservationOfItsOwn) {
  const TestCluster cluster("--cache-mb 0");
  cluster.Must({"put", Title()});
  for (const char* playlist : {"picture.m3u8", "sound.m3u8?audio=en"}) {
    const std::string folder = "/clips/title/";
    const auto segments = Targets(folder, Get(cluster, folder + playlist).body);
    EXPECT_EQ(Get(cluster, segments.at(1)).status, 200);
  }
  EXPECT_THAT(Get(cluster, "/metrics").body,
              testing::ContainsRegex("\nsegue_streams [01]\n"));
}

TEST(HlsTracks, TheDefaultSoundCostsNoDiskRead) {
  const TestCluster cluster("--scrub-share 0");
  cluster.Must({"put", Title()});
  const std::vector<std::string> pictures =
      Targets("/clips/title/", Get(cluster, "/clips/title/picture.m3u8").body);
  const std::vector<std::string> sounds = Targets(
      "/clips/title/", Get(cluster, "/clips/title/sound.m3u8?audio=en").body);
  ASSERT_EQ(pictures.size(), 5);
  ASSERT_EQ(sounds.size(), 5);
  const int64_t at_start = DiskReads(cluster);
  for (size_t i = 0; i < pictures.size(); ++i) {
    // A player may ask for either one first.
    EXPECT_EQ(Get(cluster, (i % 2 == 0 ? pictures : sounds)[i]).status, 200);
    const int64_t reads = DiskReads(cluster);
    EXPECT_EQ(Get(cluster, (i % 2 == 0 ? sounds : pictures)[i]).status, 200);
    EXPECT_EQ(DiskReads(cluster), reads) << i;
  }
  EXPECT_GT(DiskReads(cluster), at_start + 1);
}

}  // namespace
}  // namespace segue
