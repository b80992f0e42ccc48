// Reads the subtitle packets that FFmpeg copies out of a media file. FFmpeg's
// own decoders would drop "<script>" from a cue, and refuse legacy encodings.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "tools/subtitles/cue_list.h"

namespace segue::subtitles {

// Takes FFmpeg's name of a codec.
bool CanReadPackets(absl::string_view codec);

struct Packets {
  std::string codec;
  // What the `framecrc` and the `data` muxer wrote for the track.
  std::string list;
  std::string data;
};

// `start` is the timestamp that becomes time 0. `encoding` is as for Decode().
absl::StatusOr<Cues> ReadPackets(const Packets& packets, absl::Duration start,
                                 const std::string& encoding);

}  // namespace segue::subtitles
