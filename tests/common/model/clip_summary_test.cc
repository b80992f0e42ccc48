#include "common/model/clip_summary.h"

#include <limits>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace segue {
namespace {

using ::testing::HasSubstr;

constexpr int64_t kBlockBytes = 1000;

// Each rendition has 1,500 bytes.
v1::ClipSummary WithRenditionsAt(const std::vector<int64_t>& offsets) {
  v1::ClipSummary one;
  one.set_video_bytes(1400);
  one.set_index_bytes(100);
  one.set_duration_us(1'000'000);
  one.set_peak_bytes_per_second(1400);
  v1::ClipSummary title = one;
  for (const int64_t offset : offsets) {
    v1::Rendition& rendition = *title.add_renditions();
    rendition.set_offset(offset);
    *rendition.mutable_summary() = one;
  }
  return title;
}

std::string Fault(const v1::ClipSummary& summary) {
  return std::string(CheckSummary(summary, kBlockBytes).message());
}

TEST(ClipSummary, EndsWithItsLastRendition) {
  EXPECT_EQ(Fault(WithRenditionsAt({2000, 4000})), "");
  EXPECT_EQ(StoredBytes(WithRenditionsAt({2000, 4000})), 5500);
  EXPECT_EQ(StoredBytes(WithRenditionsAt({})), 1500);
}

TEST(ClipSummary, RefusesMisplacedRenditions) {
  EXPECT_THAT(Fault(WithRenditionsAt({1000})), HasSubstr("1 begins before"));
  EXPECT_THAT(Fault(WithRenditionsAt({4000, 2000})),
              HasSubstr("2 begins before"));
  EXPECT_THAT(Fault(WithRenditionsAt({1500})), HasSubstr("start of a block"));
  EXPECT_THAT(Fault(WithRenditionsAt({std::numeric_limits<int64_t>::max()})),
              HasSubstr("beyond"));
  EXPECT_THAT(Fault(WithRenditionsAt(std::vector<int64_t>(9))),
              HasSubstr("at most 8"));
}

TEST(ClipSummary, RefusesNestedAndEmptyRenditions) {
  v1::ClipSummary title = WithRenditionsAt({2000});
  *title.mutable_renditions(0)->mutable_summary() = WithRenditionsAt({2000});
  EXPECT_THAT(Fault(title), HasSubstr("of its own"));
  title.mutable_renditions(0)->clear_summary();
  EXPECT_THAT(Fault(title), HasSubstr("wrong size"));
}

void AddSoundTrack(const std::string& id, int64_t offset,
                   v1::ClipSummary& title) {
  v1::AudioTrack& track = *title.add_audio_tracks();
  track.set_id(id);
  track.set_language(id.substr(0, id.find('.')));
  if (offset == 0) return;
  track.mutable_alternate()->set_offset(offset);
  *track.mutable_alternate()->mutable_summary() = WithRenditionsAt({});
}

// A lower rendition, an alternate, subtitles, two chapters and one sheet.
v1::ClipSummary WholeTitle() {
  v1::ClipSummary title = WithRenditionsAt({2000});
  AddSoundTrack("en", 0, title);
  AddSoundTrack("de", 4000, title);
  v1::SubtitleTrack& subtitles = *title.add_subtitles();
  subtitles.set_id("de");
  subtitles.set_language("de");
  subtitles.mutable_text()->set_offset(5500);
  subtitles.mutable_text()->set_bytes(10);
  title.add_chapters()->set_at_us(5);
  title.add_chapters()->set_at_us(10);
  v1::Thumbnails& grid = *title.mutable_thumbnails();
  grid.set_width(160);
  grid.set_height(90);
  grid.set_columns(2);
  grid.set_rows(2);
  grid.set_interval_us(250'000);
  grid.set_count(4);
  v1::ByteRange& sheet = *grid.add_sheets();
  sheet.set_offset(5510);
  sheet.set_bytes(20);
  return title;
}

TEST(ClipSummary, EndsWithItsLastPartOfAnyKind) {
  v1::ClipSummary title = WholeTitle();
  EXPECT_EQ(Fault(title), "");
  EXPECT_EQ(FileCount(title), 3);
  EXPECT_EQ(RenditionOffset(title, AudioFileNumber(title, 1)), 4000);
  EXPECT_EQ(StoredBytes(title), 5530);
  title.clear_thumbnails();
  EXPECT_EQ(StoredBytes(title), 5510);
  title.clear_subtitles();
  EXPECT_EQ(StoredBytes(title), 5500);
  title.mutable_audio_tracks()->RemoveLast();
  EXPECT_EQ(StoredBytes(title), 3500);
}

TEST(ClipSummary, NamesWhatIsWrongWithItsTracks) {
  using Title = v1::ClipSummary;
  const auto expect = [](const char* fault, void (*change)(Title&)) {
    Title title = WholeTitle();
    change(title);
    EXPECT_THAT(Fault(title), HasSubstr(fault));
  };
  expect("sound track 2 begins before", [](Title& t) {
    t.mutable_audio_tracks(1)->mutable_alternate()->set_offset(3000);
  });
  expect("start of a block", [](Title& t) {
    t.mutable_audio_tracks(1)->mutable_alternate()->set_offset(3600);
  });
  expect("sound track 2",
         [](Title& t) { t.mutable_audio_tracks(1)->clear_alternate(); });
  expect("wrong id", [](Title& t) { t.mutable_audio_tracks(1)->set_id("en"); });
  expect("wrong id", [](Title& t) { t.mutable_subtitles(0)->set_id("d/e"); });
  expect("language",
         [](Title& t) { t.mutable_subtitles(0)->clear_language(); });
  expect("title", [](Title& t) {
    t.mutable_audio_tracks(0)->set_title(std::string(kMaxTitleBytes + 1, 'x'));
  });
  expect("wrong place", [](Title& t) {
    t.mutable_subtitles(0)->mutable_text()->set_offset(5499);
  });
  expect("wrong place", [](Title& t) {
    t.mutable_thumbnails()->mutable_sheets(0)->set_offset(5509);
  });
  expect("size", [](Title& t) {
    t.mutable_thumbnails()->mutable_sheets(0)->set_bytes(kMaxAttachmentBytes +
                                                         1);
  });
  expect("a chapter", [](Title& t) { t.mutable_chapters(0)->set_at_us(-1); });
  expect("a chapter", [](Title& t) { t.mutable_chapters(1)->set_at_us(4); });
  expect("their sheets",
         [](Title& t) { t.mutable_thumbnails()->set_count(5); });
  expect("their sheets", [](Title& t) { t.mutable_thumbnails()->set_rows(0); });
  expect("at most 500 chapters", [](Title& t) {
    while (t.chapters_size() <= kMaxChapters) t.add_chapters();
  });
  expect("at most 16 sound tracks", [](Title& t) {
    while (t.audio_tracks_size() <= kMaxAudioTracks) t.add_audio_tracks();
  });
}

TEST(ClipSummary, FindsASoundTrackByIdThenRegionThenLanguage) {
  v1::ClipSummary title;
  EXPECT_EQ(FindAudioTrack(title, "de"), 0);
  for (const char* id : {"en", "pt-PT", "pt-BR", "de", "de.2"}) {
    AddSoundTrack(id, 0, title);
  }
  EXPECT_EQ(FindAudioTrack(title, "de.2"), 4);
  EXPECT_EQ(FindAudioTrack(title, "DE"), 3);
  EXPECT_EQ(FindAudioTrack(title, "de.3"), 3);
  EXPECT_EQ(FindAudioTrack(title, "de-AT"), 3);
  EXPECT_EQ(FindAudioTrack(title, "pt-BR.2"), 2);
  EXPECT_EQ(FindAudioTrack(title, "pt"), 1);
  EXPECT_EQ(FindAudioTrack(title, "fr"), 0);
  EXPECT_EQ(FindAudioTrack(title, ""), 0);
}

}  // namespace
}  // namespace segue
