#include "network_node/hls/master_playlist.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/mp4/video_range.h"
#include "common/runtime/status.h"

namespace segue::hls {
namespace {

constexpr char kSubtitleGroup[] = "subtitles";

struct Bandwidth {
  int64_t peak = 0;
  int64_t average = 0;
};

// The peak is over runs of segments that last at least half the target duration
// (RFC 8216, 4.1), so a short last segment does not inflate it.
Bandwidth BandwidthOf(const std::vector<Segment>& segments) {
  const auto rate = [](int64_t bytes, absl::Duration duration) {
    return static_cast<int64_t>(
        std::ceil(8.0 * bytes / absl::ToDoubleSeconds(duration)));
  };
  const absl::Duration target = absl::Seconds(TargetSeconds(segments));
  int64_t peak = 0;
  int64_t total_bytes = 0;
  absl::Duration total;
  for (size_t first = 0; first < segments.size(); ++first) {
    total_bytes += segments[first].bytes;
    total += segments[first].duration;
    int64_t bytes = 0;
    absl::Duration duration;
    for (size_t i = first; i < segments.size() && duration < target; ++i) {
      bytes += segments[i].bytes;
      duration += segments[i].duration;
      if (duration >= target / 2) peak = std::max(peak, rate(bytes, duration));
    }
  }
  const int64_t average = rate(total_bytes, total);
  return {.peak = std::max(peak, average), .average = average};
}

// Frames per second in the fragments from `first` up to `end`; 0 if unknown.
double FrameRate(const ClipIndex& index, int first, int end) {
  double frames = 0;
  ClipIndex::Iterator at = index.Seek(first);
  const absl::Duration start = at.time();
  for (; at.number() < end; ++at) frames += (*at).video_samples;
  return frames / absl::ToDoubleSeconds(at.time() - start);
}

// The highest frame rate (4.3.4.2). Rounded timestamps make segments differ a
// little even at a constant rate, so a clip's mean stands for those close to
// it.
double PeakFrameRate(absl::Span<const Part> parts,
                     const std::vector<Segment>& segments) {
  double mean = 0;
  for (const Part& part : parts) {
    mean =
        std::max(mean, FrameRate(*part.index, 0, part.index->fragment_count()));
  }
  double peak = 0;
  for (const Segment& segment : segments) {
    if (segment.duration < kSegmentDuration) continue;
    peak = std::max(
        peak, FrameRate(*segment.part->index, segment.first, segment.end));
  }
  return peak > 1.01 * mean ? peak : mean;
}

// Empty unless the clips' colour tags tell. Players then assume SDR.
absl::string_view VideoRangeAttribute(absl::Span<const Part> parts) {
  mp4::VideoRange range = mp4::VideoRange::kSdr;
  for (const Part& part : parts) {
    range = std::max(
        range, mp4::ReadVideoRange(part.index->proto().video().sample_entry()));
  }
  if (range == mp4::VideoRange::kPq) return ",VIDEO-RANGE=PQ";
  if (range == mp4::VideoRange::kHlg) return ",VIDEO-RANGE=HLG";
  return range == mp4::VideoRange::kSdr ? ",VIDEO-RANGE=SDR" : "";
}

std::string Attributes(absl::Span<const Part> parts, Kind kind,
                       const std::vector<Segment>& segments,
                       absl::Span<const SoundTrack> sound = {}) {
  std::vector<std::string> codecs;
  const auto add = [&codecs](const std::string& codec) {
    if (!codec.empty() &&
        std::find(codecs.begin(), codecs.end(), codec) == codecs.end()) {
      codecs.push_back(codec);
    }
  };
  const v1::VideoEncoding* largest = &parts[0].index->proto().video();
  for (const Part& part : parts) {
    const v1::ClipIndex& clip = part.index->proto();
    add(clip.video().codec());
    const v1::AudioEncoding* audio =
        clip.has_audio() ? &clip.audio() : SilenceFor(parts);
    if (kind == Kind::kMedia && audio != nullptr) add(audio->codec());
    if (clip.video().height() > largest->height()) largest = &clip.video();
  }
  // The index does not give the size of the default sound, so the rates count
  // both that and the largest alternate.
  int64_t added = 0;
  for (const SoundTrack& track : sound) {
    added = std::max(added, track.added_bits_per_second);
    for (const ClipIndex* file : track.files)
      add(file->proto().audio().codec());
  }
  const Bandwidth bandwidth = BandwidthOf(segments);
  std::string text = absl::StrFormat(
      "BANDWIDTH=%d,AVERAGE-BANDWIDTH=%d,CODECS=\"%s\"", bandwidth.peak + added,
      bandwidth.average + added, SafeUri(absl::StrJoin(codecs, ",")));
  if (largest->height() > 0) {
    absl::StrAppend(&text, ",RESOLUTION=", largest->width(), "x",
                    largest->height(), VideoRangeAttribute(parts));
  }
  if (kind == Kind::kMedia) {
    const double rate = PeakFrameRate(parts, segments);
    if (rate > 0) absl::StrAppendFormat(&text, ",FRAME-RATE=%.3f", rate);
  }
  return text;
}

// Makes UTF-8 fit for a quoted string (4.2), which has no escapes. Beyond that,
// FFmpeg takes a backslash for an escape, and hls.js finds variables and tags
// even inside quotes.
std::string SafeName(absl::string_view title) {
  std::string name;
  for (size_t i = 0; i < title.size(); ++i) {
    const bool c1_control = title[i] == '\xc2' && i + 1 < title.size() &&
                            static_cast<uint8_t>(title[i + 1]) < 0xa0;
    if (c1_control) ++i;
    name.push_back(c1_control || absl::ascii_iscntrl(title[i]) ? ' '
                                                               : title[i]);
  }
  absl::StrReplaceAll({{"\"", "'"},
                       {"\\", "/"},
                       {"{$", "{ $"},
                       {"#EXT", "# EXT"},
                       {"\u2028", " "},
                       {"\u2029", " "}},
                      &name);
  absl::StripAsciiWhitespace(&name);
  return name;
}

// Writes the EXT-X-MEDIA tags of one group (4.3.4.1).
class MediaGroup {
 public:
  MediaGroup(absl::string_view type, absl::string_view id)
      : start_(absl::StrCat("#EXT-X-MEDIA:TYPE=", type, ",GROUP-ID=\"", id,
                            "\"")) {}

  // `attributes` are those that only this type of track has.
  void Add(const Track& track, bool is_default, absl::string_view attributes,
           absl::string_view uri) {
    std::string name = SafeName(track.title);
    if (name.empty()) name = track.id;
    while (!names_.insert(name).second) {
      absl::StrAppend(&name, " [", track.forced ? "forced" : track.id, "]");
    }
    // A player that chooses by language must find only one track.
    const bool first = languages_.emplace(track.language, track.forced).second;
    absl::StrAppend(&text_, start_, ",LANGUAGE=\"", track.language,
                    "\",NAME=\"", name,
                    "\",DEFAULT=", is_default ? "YES" : "NO",
                    ",AUTOSELECT=", first ? "YES" : "NO", attributes, ",URI=\"",
                    SafeUri(uri), "\"\n");
  }

  const std::string& text() const { return text_; }

 private:
  const std::string start_;
  std::set<std::string> names_;
  std::set<std::pair<std::string, bool>> languages_;
  std::string text_;
};

std::string SoundGroup(absl::string_view id,
                       absl::Span<const SoundTrack> sound) {
  MediaGroup group("AUDIO", id);
  for (const SoundTrack& track : sound) {
    uint32_t channels = 1;
    for (const ClipIndex* file : track.files) {
      channels = std::max(channels, file->proto().audio().channels());
    }
    group.Add(track.track, /*is_default=*/&track == sound.data(),
              absl::StrCat(",CHANNELS=\"", channels, "\""), track.uri);
  }
  return group.text();
}

std::string SubtitleGroup(absl::Span<const SubtitleTrack> subtitles) {
  MediaGroup group("SUBTITLES", kSubtitleGroup);
  for (const SubtitleTrack& track : subtitles) {
    group.Add(track.track, /*is_default=*/false,
              track.track.forced ? ",FORCED=YES" : ",FORCED=NO", track.uri);
  }
  return group.text();
}

}  // namespace

absl::StatusOr<std::string> MasterPlaylist(
    absl::Span<const Variant> variants,
    absl::Span<const SubtitleTrack> subtitles) {
  bool closed = true;
  std::string groups;
  std::string streams;
  std::string iframe_streams;
  for (size_t i = 0; i < variants.size(); ++i) {
    const auto& [parts, media_uri, iframe_uri, sound] = variants[i];
    ASSIGN_OR_RETURN(const std::vector<Segment> segments,
                     Segments(parts, Kind::kMedia));
    closed &= KeyframesAreClosed(parts);
    absl::StrAppend(&streams, "#EXT-X-STREAM-INF:",
                    Attributes(parts, Kind::kMedia, segments, sound));
    if (!sound.empty()) {
      const std::string id = absl::StrCat("sound", i);
      groups += SoundGroup(id, sound);
      absl::StrAppend(&streams, ",AUDIO=\"", id, "\"");
    }
    if (!subtitles.empty()) {
      absl::StrAppend(&streams, ",SUBTITLES=\"", kSubtitleGroup, "\"");
    }
    absl::StrAppend(&streams, "\n", SafeUri(media_uri), "\n");
    if (const auto iframes = Segments(parts, Kind::kIFrames); iframes.ok()) {
      absl::StrAppend(&iframe_streams, "#EXT-X-I-FRAME-STREAM-INF:",
                      Attributes(parts, Kind::kIFrames, *iframes), ",URI=\"",
                      SafeUri(iframe_uri), "\"\n");
    }
  }
  return absl::StrCat(kPreamble, closed ? "#EXT-X-INDEPENDENT-SEGMENTS\n" : "",
                      groups, SubtitleGroup(subtitles), streams,
                      iframe_streams);
}

}  // namespace segue::hls
