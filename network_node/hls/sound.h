// Serves one sound track in HLS, apart from the picture.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/mp4/fragment_header.h"
#include "network_node/hls/segments.h"

namespace segue::hls {

// The sound for PicturePlaylist(`parts`). `files` has an entry for each part,
// whose `from` and `to` are ignored: the part's own MP4, or a sound-only one.
// The whole of a sound-only MP4 is listed as byte ranges. Anything else is
// listed as SoundSegments with the times of the picture's segments.
absl::StatusOr<std::string> SoundPlaylist(absl::Span<const Part> parts,
                                          absl::Span<const Part> files);

struct SoundSegment {
  // Tells a SoundSegment's token from a StitchedSegment's.
  static bool IsToken(absl::string_view token);
  // Fails with InvalidArgument if the token does not fit `index`.
  static absl::StatusOr<SoundSegment> Parse(absl::string_view token,
                                            const ClipIndex& index);
  std::string Token() const;

  // Its times in the clip. They are equal for the initialisation segment.
  absl::Duration from;
  absl::Duration until;
  // Where `from` lies on the playlist's timeline.
  int64_t ticks = 0;
  // The format of the AAC silence that stands in for a clip without audio.
  uint32_t silence_rate = 0;
  uint32_t silence_channels = 0;
};

// Makes a SoundSegment from a range of a stored MP4. A frame belongs to the
// segment that holds its middle, as it does to a stored fragment. Silence fills
// whatever lies beyond the stored sound. Buffers at most a fragment.
class SoundMaker {
 public:
  // `index` must outlive this, and `segment` must have been parsed with it.
  SoundMaker(const ClipIndex& index, const SoundSegment& segment);

  int64_t stored_offset() const { return index_.Offset(first_); }
  int64_t stored_bytes() const { return index_.Offset(end_) - stored_offset(); }
  // Where the next segment's range begins. Two segments share a fragment of a
  // sound-only MP4 if it reaches across their boundary.
  int64_t next_offset() const;

  // Takes the range's next bytes, and returns any output that they complete.
  // If stored_bytes() is 0, one call gives the whole segment.
  absl::Cord Take(absl::Cord stored);

 private:
  absl::Cord SoundOf(int fragment, absl::Cord bytes);
  absl::Cord Silence();
  absl::Cord Emit(mp4::TrackRun run, absl::Cord samples);

  const ClipIndex& index_;
  const SoundSegment segment_;
  const v1::AudioEncoding encoding_;
  // What is added to a time in the clip to put it on the playlist's timeline.
  const int64_t shift_ticks_;
  const int64_t until_ticks_;
  // The fragments to read, from `first_` up to `end_`.
  int first_ = 0;
  int end_ = 0;
  int next_ = 0;
  absl::Cord pending_;
  // Where on the timeline the output ends, once there is any.
  std::optional<int64_t> end_ticks_;
};

}  // namespace segue::hls
