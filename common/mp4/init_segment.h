// Writes the `ftyp` and `moov` boxes that come before an MP4 file's samples.
#pragma once

#include <cstdint>
#include <string>

#include "absl/strings/cord.h"
#include "common/mp4/timescale.h"
#include "segue/v1/media.pb.h"

namespace segue::mp4 {

struct Movie {
  // Null for a track that is absent.
  const v1::VideoEncoding* video = nullptr;
  const v1::AudioEncoding* audio = nullptr;
  int64_t reorder_delay_ticks = 0;
  // 0 for a stream, whose end is unknown.
  int64_t duration_ticks = 0;
};

// Where and when a track's samples are, for a file that lists them up front.
struct SampleTables {
  uint32_t timescale = kTicksPerSecond;
  int64_t start_ticks = 0;
  int64_t duration_ticks = 0;
  // The duration again, in units of `timescale`.
  int64_t duration = 0;
  // All of `stbl` but `stsd`. In pieces, since it can be tens of megabytes.
  absl::Cord boxes;
};

// The header of a fragmented MP4.
std::string InitSegment(const Movie& movie);

std::string MovieWithTables(const Movie& movie, const SampleTables& video,
                            const SampleTables& audio);

// The RFC 6381 list of codecs, such as "avc1.64001f,mp4a.40.2".
std::string Codecs(const Movie& movie);

// `video/mp4; codecs="avc1.64001f,mp4a.40.2"`
std::string MimeType(const Movie& movie);

// The tracks of a stored clip, pointing into `index`.
Movie TracksOf(const v1::ClipIndex& index);

}  // namespace segue::mp4
