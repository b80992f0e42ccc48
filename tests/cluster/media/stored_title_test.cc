// A title's tracks, chapters and thumbnails, as the cluster stores them.
#include <atomic>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/cluster/failure_steps.h"
#include "tests/media/packaged_clip.h"
#include "tools/cluster/downloader.h"
#include "tools/cluster/store_title.h"
#include "tools/cluster/uploader.h"

namespace segue {
namespace {

using ::testing::HasSubstr;

const std::string& Film() {
  static const std::string* const kPath = new std::string(MakeMedia(
      "film.mkv",
      absl::StrCat(
          "-i ", Sample(), " -i ",
          WriteMedia("chapters.txt",
                     ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\n"
                     "END=3\ntitle=Opening\n"),
          " -map 0 -map 0:a -c copy -metadata:s:a:0 language=eng "
          "-metadata:s:a:1 language=ger -metadata:s:a:1 title=Regie")));
  return *kPath;
}

TitleRequest Named(const std::string& name) {
  TitleRequest request;
  request.begin.set_name(name);
  return request;
}

// The stored alternate, subtitles and sheet of thumbnails.
std::vector<std::string> Extras(Connection& connection) {
  const v1::Clip clip = connection.FindClip("film").value();
  const v1::ClipSummary& summary = clip.summary();
  const v1::Rendition& sound = summary.audio_tracks().at(1).alternate();
  std::vector<std::string> parts = {DownloadBytes(connection, clip,
                                                  sound.offset(),
                                                  sound.summary().video_bytes())
                                        .value()};
  for (const v1::ByteRange& range : {summary.subtitles().at(0).text(),
                                     summary.thumbnails().sheets().at(0)}) {
    parts.push_back(
        DownloadBytes(connection, clip, range.offset(), range.bytes()).value());
  }
  return parts;
}

TEST(Tracks, PutAndLsSayWhatWasKept) {
  const TestCluster cluster;
  const std::string said = cluster.Must({"put", Film()});
  EXPECT_THAT(said, HasSubstr("2 sound tracks: en, de (Regie)\n"));
  EXPECT_THAT(said, HasSubstr("1 chapter\n"));
  const nlohmann::json clip = cluster.Json({"ls"})["clips"][0];
  EXPECT_EQ(clip["audio_tracks"], nlohmann::json::parse(R"([
      {"id": "en", "language": "en", "title": "", "channels": 1,
       "default": true},
      {"id": "de", "language": "de", "title": "Regie", "channels": 1,
       "default": false}])"));
  EXPECT_EQ(clip["chapters"],
            nlohmann::json::parse(R"([{"title": "Opening", "at": 0}])"));
  EXPECT_EQ(clip["has_thumbnails"], true);
  EXPECT_TRUE(Get(cluster, "film") == PackagedClip::From(Film()).video);
}

TEST(Tracks, SurviveAChangeOfRenditions) {
  const TestCluster cluster;
  Connection connection(cluster.Node("coordinator-0")["address"], "");
  Package package = TryPackage(Film()).value();
  Subtitles subtitles{.text = "WEBVTT\n"};
  subtitles.track.set_id("fr");
  subtitles.track.set_language("fr");
  package.subtitles.push_back(subtitles);
  const std::vector<std::string> extras = {
      ReadMedia(package.alternates.at(0).video_path), subtitles.text,
      package.thumbnail_sheets.at(0)};
  ASSERT_TRUE(StoreTitle(connection, connection.Status().value().block_bytes(),
                         package, Named("film"), "", {})
                  .ok());
  EXPECT_TRUE(Extras(connection) == extras);
  const nlohmann::json before = cluster.Json({"ls"})["clips"][0];
  EXPECT_EQ(before["subtitles"][0]["id"], "fr");
  for (const char* ladder : {"90p", "none"}) {
    const nlohmann::json after =
        cluster.Json({"renditions", "film", ladder})["clips"][0];
    for (const char* field : {"audio_tracks", "subtitles", "chapters"}) {
      EXPECT_EQ(after[field], before[field]);
    }
    EXPECT_TRUE(Extras(connection) == extras) << ladder;
  }
}

TEST(Tracks, CancellingAnyStepLeavesNothing) {
  const TestCluster cluster;
  Connection connection(cluster.Node("coordinator-0")["address"], "");
  TitleRequest request = Named("film");
  request.ladder = packager::ParseLadder("90p").value();
  for (const TitleStep last :
       {TitleStep::kPackaging, TitleStep::kMakingRenditions}) {
    std::atomic<bool> reached = false;
    const TitleCallbacks callbacks{
        .progress = [&](TitleStep step, double) { reached = step == last; },
        .cancelled = [&] { return reached.load(); }};
    EXPECT_TRUE(absl::IsCancelled(
        StoreFile(connection, connection.Status().value().block_bytes(), Film(),
                  {}, request, SamplePath(""), callbacks)
            .status()));
  }
  // Without renditions, the uploader is the first to ask.
  EXPECT_TRUE(absl::IsCancelled(
      StoreTitle(connection, kPageBytes, TryPackage(Film()).value(),
                 Named("film"), "", {.cancelled = [] { return true; }})
          .status()));
  EXPECT_TRUE(cluster.Json({"ls"})["clips"].empty());
  EXPECT_EQ(UsedBytes(cluster), 0);
}

TEST(Tracks, AListingOfLargeRecordsComesInPagesWithoutChapters) {
  constexpr int kClips = 240;
  const TestCluster cluster;
  Connection connection(cluster.Node("coordinator-0")["address"], "");
  const int64_t block_bytes = connection.Status().value().block_bytes();
  ClipSource large;
  large.index.add_fragment_bytes(100);
  large.index.add_fragment_duration_us(1'000'000);
  large.index.add_fragment_keyframe_bytes(1);
  large.read_video = [](int64_t, absl::Span<char>) { return absl::OkStatus(); };
  large.begin.mutable_summary()->add_chapters()->set_title("Opening");
  for (int i = 0; i < kMaxSubtitleTracks; ++i) {
    v1::SubtitleTrack& track = *large.begin.mutable_summary()->add_subtitles();
    track.set_language(std::string(37, 'x'));
    track.set_id(absl::StrCat(track.language(), ".", i));
    track.set_title(std::string(kMaxTitleBytes, 'x'));
    large.subtitles.emplace_back("WEBVTT\n");
  }
  for (int i = 0; i < kClips; ++i) {
    ClipSource source = large;
    source.begin.set_name(absl::StrCat(i));
    ASSERT_EQ(UploadClip(connection, block_bytes, source).status(),
              absl::OkStatus());
  }
  const v1::ListClipsResponse page =
      connection.Call<v1::ListClipsResponse>(v1::ListClipsRequest()).value();
  EXPECT_LT(page.clips_size(), kClips);
  EXPECT_LT(page.ByteSizeLong(), 4 << 20);
  EXPECT_EQ(page.clips().at(0).summary().chapters_size(), 0);
  EXPECT_EQ(cluster.Json({"ls"})["clips"].size(), kClips);
}

}  // namespace
}  // namespace segue
