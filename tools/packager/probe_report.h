// Parses ffprobe's description of a file.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue::packager {

// Names are FFmpeg's, and empty when unknown.
struct InputStream {
  bool IsHdr() const {
    return color_transfer == "smpte2084" || color_transfer == "arib-std-b67";
  }

  int index = 0;
  // "video", "audio", "subtitle", "data" or "attachment".
  std::string type;
  std::string codec;
  std::string profile;
  std::string language;
  std::string title;
  // In a broadcast of several programmes, the first that has it, from 0.
  int program = 0;
  bool cover_art = false;
  // Whether players should show these subtitles without being asked.
  bool forced = false;
  bool has_decoder = true;
  // Set once an extraction of the stream has given no frames.
  bool empty = false;

  std::string pixel_format;
  std::string color_primaries;
  std::string color_transfer;
  std::string color_space;
  // The coded size, and a pixel's width over its height, which is 0 if unknown.
  int width = 0;
  int height = 0;
  double pixel_aspect = 0;
  // Whether the picture is shown turned by a quarter, either way.
  bool rotated = false;
  bool interlaced = false;
  bool reorders_frames = false;
  double frames_per_second = 0;

  int channels = 0;
  std::string channel_layout;
  int sample_rate = 0;
};

struct InputChapter {
  // From the file's start, so it may be negative.
  absl::Duration at;
  std::string title;
};

struct InputFile {
  std::string path;
  // The first of the demuxer's names: "mov" for MP4, "matroska" for WebM.
  std::string format;
  // The earliest timestamp, which FFmpeg takes for time 0. It may be negative.
  absl::Duration start_time;
  // Zero when unknown.
  absl::Duration duration;
  bool duration_is_estimate = false;
  // Whether the container shows that the file was cut short.
  bool truncated = false;
  std::vector<InputStream> streams;
  std::vector<InputChapter> chapters;
};

// The value of ffprobe's -show_entries that ParseProbeReport() expects.
inline constexpr char kProbeEntries[] =
    "format=format_name,duration,probe_score,start_time:program=program_num:"
    "chapter=start_time:chapter_tags=title:stream_tags=language,title,name:"
    "stream_disposition=attached_pic,forced:stream=index,codec_type,codec_name,"
    "profile,pix_fmt,color_primaries,color_transfer,color_space,height,"
    "width,sample_aspect_ratio,field_order,has_b_frames,avg_frame_rate,"
    "channels,channel_layout,sample_rate:stream_side_data=rotation";

// Parses `ffprobe -of flat`. Refuses text, still pictures and playlists.
absl::StatusOr<InputFile> ParseProbeReport(absl::string_view text);

}  // namespace segue::packager
