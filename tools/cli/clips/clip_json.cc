#include "tools/cli/clips/clip_json.h"

#include <nlohmann/json.hpp>

#include "absl/time/time.h"
#include "common/model/clip_record.h"
#include "common/model/clip_summary.h"

namespace segue {
namespace {

nlohmann::ordered_json RenditionsAsJson(const v1::ClipSummary& top) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (int number = 0; number <= top.renditions_size(); ++number) {
    const v1::ClipSummary& summary = RenditionSummary(top, number);
    list.push_back({{"width", summary.width()},
                    {"height", summary.height()},
                    {"bits_per_second", MeanBitsPerSecond(summary)},
                    {"bytes", summary.video_bytes()},
                    {"mime_type", summary.mime_type()}});
  }
  return list;
}

nlohmann::ordered_json AudioTracksAsJson(const v1::ClipSummary& summary) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const v1::AudioTrack& track : summary.audio_tracks()) {
    list.push_back({{"id", track.id()},
                    {"language", track.language()},
                    {"title", track.title()},
                    {"channels", track.channels()},
                    {"default", list.empty()}});
  }
  return list;
}

nlohmann::ordered_json SubtitlesAsJson(const v1::ClipSummary& summary) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const v1::SubtitleTrack& track : summary.subtitles()) {
    list.push_back({{"id", track.id()},
                    {"language", track.language()},
                    {"title", track.title()},
                    {"forced", track.forced()}});
  }
  return list;
}

nlohmann::ordered_json ChaptersAsJson(const v1::ClipSummary& summary) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const v1::Chapter& chapter : summary.chapters()) {
    list.push_back({{"title", chapter.title()},
                    {"at", static_cast<double>(chapter.at_us()) / 1e6}});
  }
  return list;
}

}  // namespace

std::string ClipsAsJson(const std::vector<v1::Clip>& clips) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const v1::Clip& clip : clips) {
    const v1::ClipSummary& summary = clip.summary();
    list.push_back(
        {{"name", clip.name()},
         {"seconds", static_cast<double>(summary.duration_us()) / 1e6},
         {"bytes", summary.video_bytes()},
         {"peak_bits_per_second",
          static_cast<int64_t>(8 * summary.peak_bytes_per_second())},
         {"reserved_bits_per_second",
          static_cast<int64_t>(8 * ReservedBytesPerSecond(summary))},
         {"width", summary.width()},
         {"height", summary.height()},
         {"mime_type", summary.mime_type()},
         {"renditions", RenditionsAsJson(summary)},
         {"audio_tracks", AudioTracksAsJson(summary)},
         {"subtitles", SubtitlesAsJson(summary)},
         {"chapters", ChaptersAsJson(summary)},
         {"has_thumbnails", summary.has_thumbnails()},
         {"layout", LayoutName(clip.layout())},
         {"stripe_bytes", clip.layout().chunk_bytes()},
         {"copies", CopiesOf(clip.layout())},
         {"created",
          absl::FormatTime("%Y-%m-%dT%H:%M:%SZ",
                           absl::FromUnixMicros(clip.created_unix_us()),
                           absl::UTCTimeZone())}});
  }
  return nlohmann::ordered_json{{"clips", list}}.dump(2);
}

std::string LayoutName(const v1::ClipLayout& layout) {
  if (layout.segment_bytes() > 0) return "one-disk";
  return layout.overlap_bytes() > 0 ? "overlapping" : "stripe";
}

double CopiesOf(const v1::ClipLayout& layout) {
  return layout.copies() * static_cast<double>(layout.chunk_bytes()) /
         static_cast<double>(layout.chunk_bytes() - layout.overlap_bytes());
}

}  // namespace segue
