#include "common/model/clip_summary.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr int64_t kMaxPartBytes = int64_t{1} << 40;
// A clip has at most this many bytes, so no sum of offsets and sizes overflows.
constexpr int64_t kMaxOffset = int64_t{1} << 42;

bool HasSizes(const v1::ClipSummary& summary) {
  const auto in_range = [](int64_t bytes, int64_t least) {
    return bytes >= least && bytes <= kMaxPartBytes;
  };
  return in_range(summary.video_bytes(), 1) &&
         in_range(summary.index_bytes(), 1) &&
         in_range(summary.poster_bytes(), 0);
}

bool HasRates(const v1::ClipSummary& summary) {
  return summary.duration_us() > 0 &&
         std::isfinite(summary.peak_bytes_per_second()) &&
         summary.peak_bytes_per_second() > 0 &&
         std::isfinite(summary.sustained_bytes_per_second());
}

int64_t OwnBytes(const v1::ClipSummary& summary) {
  return summary.video_bytes() + summary.index_bytes() + summary.poster_bytes();
}

absl::Status WrongSummary() {
  return absl::InvalidArgumentError(
      "the clip's sizes, length or rate are wrong");
}

const v1::Rendition& LaterFile(const v1::ClipSummary& summary, int number) {
  const int lower = summary.renditions_size();
  return number <= lower ? summary.renditions(number - 1)
                         : summary.audio_tracks(number - lower).alternate();
}

// The subtitles and then the sheets of thumbnails, as they are stored.
std::vector<const v1::ByteRange*> Attachments(const v1::ClipSummary& summary) {
  std::vector<const v1::ByteRange*> ranges;
  for (const v1::SubtitleTrack& track : summary.subtitles()) {
    ranges.push_back(&track.text());
  }
  for (const v1::ByteRange& sheet : summary.thumbnails().sheets()) {
    ranges.push_back(&sheet);
  }
  return ranges;
}

// Ids and languages go into URLs and playlists as they are.
bool IsTag(absl::string_view text) {
  constexpr size_t kMaxTagBytes = 40;
  return !text.empty() && text.size() <= kMaxTagBytes &&
         std::ranges::all_of(text, [](char c) {
           return absl::ascii_isalnum(c) || c == '-' || c == '.';
         });
}

template <typename Tracks>
bool HaveNames(const Tracks& tracks) {
  std::set<std::string> ids;
  return std::ranges::all_of(tracks, [&ids](const auto& track) {
    return IsTag(track.id()) && IsTag(track.language()) &&
           track.title().size() <= kMaxTitleBytes &&
           ids.insert(track.id()).second;
  });
}

bool FillsItsSheets(const v1::Thumbnails& thumbnails) {
  constexpr uint32_t kMaxSide = 1024;
  constexpr uint32_t kMaxPictures = 16;
  const auto within = [](uint32_t value, uint32_t most) {
    return value >= 1 && value <= most;
  };
  if (!within(thumbnails.width(), kMaxSide) ||
      !within(thumbnails.height(), kMaxSide) ||
      !within(thumbnails.columns(), kMaxPictures) ||
      !within(thumbnails.rows(), kMaxPictures) ||
      thumbnails.interval_us() <= 0 || thumbnails.interval_us() > kMaxOffset) {
    return false;
  }
  const int64_t full = int64_t{thumbnails.columns()} * thumbnails.rows();
  return (thumbnails.count() + full - 1) / full == thumbnails.sheets_size();
}

absl::Status CheckTracks(const v1::ClipSummary& summary) {
  for (const auto& [count, most, what] :
       {std::tuple(summary.renditions_size(), kMaxLowerRenditions,
                   "lower renditions"),
        {summary.audio_tracks_size(), kMaxAudioTracks, "sound tracks"},
        {summary.subtitles_size(), kMaxSubtitleTracks, "subtitle tracks"},
        {summary.chapters_size(), kMaxChapters, "chapters"},
        {summary.thumbnails().sheets_size(), kMaxThumbnailSheets,
         "sheets of thumbnails"}}) {
    if (count > most) {
      return absl::InvalidArgumentError(
          absl::StrCat("a clip may have at most ", most, " ", what));
    }
  }
  if (!HaveNames(summary.audio_tracks()) || !HaveNames(summary.subtitles())) {
    return absl::InvalidArgumentError(
        "a track has a wrong id, language or title");
  }
  int64_t earliest_us = 0;
  for (const v1::Chapter& chapter : summary.chapters()) {
    if (chapter.at_us() < earliest_us ||
        chapter.title().size() > kMaxTitleBytes) {
      return absl::InvalidArgumentError("a chapter has a wrong time or title");
    }
    earliest_us = chapter.at_us();
  }
  if (summary.has_thumbnails() && !FillsItsSheets(summary.thumbnails())) {
    return absl::InvalidArgumentError("the thumbnails do not fit their sheets");
  }
  return absl::OkStatus();
}

absl::string_view PrimaryLanguage(absl::string_view tag) {
  return tag.substr(0, tag.find_first_of("-."));
}

}  // namespace

absl::Status CheckRenditions(const v1::ClipSummary& summary,
                             int64_t block_bytes) {
  if (!HasSizes(summary)) return WrongSummary();
  RETURN_IF_ERROR(CheckTracks(summary));
  int64_t end = OwnBytes(summary);
  for (int number = 1; number < FileCount(summary); ++number) {
    const int track = number - summary.renditions_size();
    const auto refuse = [number, track](absl::string_view why) {
      return absl::InvalidArgumentError(
          track > 0 ? absl::StrCat("sound track ", track + 1, " ", why)
                    : absl::StrCat("rendition ", number, " ", why));
    };
    const v1::ClipSummary& lower = RenditionSummary(summary, number);
    const int64_t offset = RenditionOffset(summary, number);
    if (!HasSizes(lower) || !HasRates(lower)) {
      return refuse("has a wrong size, length or rate");
    }
    if (lower.poster_bytes() != 0 || lower.renditions_size() != 0) {
      return refuse("has a poster or renditions of its own");
    }
    if (offset < end) return refuse("begins before the one above it ends");
    if (offset > kMaxOffset) return refuse("begins beyond any clip's end");
    if (offset % block_bytes != 0) {
      return refuse("does not begin at the start of a block");
    }
    end = offset + OwnBytes(lower);
  }
  for (const v1::ByteRange* range : Attachments(summary)) {
    if (range->offset() < end || range->offset() > kMaxOffset ||
        range->bytes() < 1 || range->bytes() > kMaxAttachmentBytes) {
      return absl::InvalidArgumentError(
          "subtitles or thumbnails have a wrong place or size");
    }
    end = range->offset() + range->bytes();
  }
  return absl::OkStatus();
}

absl::Status CheckSummary(const v1::ClipSummary& summary, int64_t block_bytes) {
  return HasRates(summary) ? CheckRenditions(summary, block_bytes)
                           : WrongSummary();
}

int64_t StoredBytes(const v1::ClipSummary& summary) {
  if (const auto ranges = Attachments(summary); !ranges.empty()) {
    return ranges.back()->offset() + ranges.back()->bytes();
  }
  const int last = FileCount(summary) - 1;
  return RenditionOffset(summary, last) +
         OwnBytes(RenditionSummary(summary, last));
}

int FileCount(const v1::ClipSummary& summary) {
  return summary.renditions_size() + std::max(summary.audio_tracks_size(), 1);
}

int AudioFileNumber(const v1::ClipSummary& summary, int track) {
  return summary.renditions_size() + track;
}

const v1::ClipSummary& RenditionSummary(const v1::ClipSummary& summary,
                                        int number) {
  return number == 0 ? summary : LaterFile(summary, number).summary();
}

int64_t RenditionOffset(const v1::ClipSummary& summary, int number) {
  return number == 0 ? 0 : LaterFile(summary, number).offset();
}

int FindAudioTrack(const v1::ClipSummary& summary, absl::string_view wanted) {
  int best = 0;
  int best_score = 0;
  for (int number = 0; number < summary.audio_tracks_size(); ++number) {
    const v1::AudioTrack& track = summary.audio_tracks(number);
    if (absl::EqualsIgnoreCase(track.id(), wanted)) return number;
    const bool same_region = absl::EqualsIgnoreCase(
        track.language(), wanted.substr(0, wanted.find('.')));
    const bool same_language = absl::EqualsIgnoreCase(
        PrimaryLanguage(track.language()), PrimaryLanguage(wanted));
    const int score = (same_region ? 1 : 0) + (same_language ? 1 : 0);
    if (score > best_score) {
      best = number;
      best_score = score;
    }
  }
  return best;
}

int64_t MeanBitsPerSecond(const v1::ClipSummary& summary) {
  return std::llround(
      8e6 * static_cast<double>(summary.video_bytes()) /
      static_cast<double>(std::max<int64_t>(1, summary.duration_us())));
}

}  // namespace segue
