#include "tools/packager/stored_tracks.h"

#include <optional>

#include "absl/strings/str_cat.h"
#include "common/model/clip_index.h"
#include "common/mp4/fragment_header.h"
#include "common/runtime/status.h"

namespace segue::packager {
namespace {

// Adds the samples that begin at `offset`, and moves `end_ticks` to their end.
void AddRun(const mp4::TrackRun& run, int64_t offset, int64_t delay_ticks,
            bool keyframe, Track& track, int64_t& end_ticks) {
  if (run.samples.empty()) return;
  end_ticks = run.decode_ticks;
  for (const mp4::SampleRow& row : run.samples) {
    track.samples.push_back(
        {.offset = offset,
         .ticks = end_ticks + row.offset_ticks - delay_ticks,
         .bytes = row.bytes,
         .kind = keyframe ? SampleKind::kKeyframe : SampleKind::kDependent});
    keyframe = false;
    offset += row.bytes;
    end_ticks += row.duration_ticks;
  }
}

}  // namespace

absl::StatusOr<StoredTracks> ReadStoredTracks(const std::string& path,
                                              const v1::ClipIndex& index) {
  ASSIGN_OR_RETURN(const ClipIndex fragments, ClipIndex::FromProto(index));
  StoredTracks stored;
  Tracks& tracks = stored.tracks;
  if (index.has_video()) tracks.video_encoding = index.video();
  if (index.has_audio()) tracks.audio_encoding = index.audio();
  ASSIGN_OR_RETURN(tracks.video.file, MediaFile::Open(path));
  ASSIGN_OR_RETURN(tracks.audio.file, MediaFile::Open(path));
  for (auto at = fragments.begin(); at.number() < fragments.fragment_count();
       ++at) {
    const ClipIndex::Fragment fragment = *at;
    const int64_t header_bytes = mp4::FragmentHeader::Size(
        fragment.video_samples, fragment.audio_samples);
    const std::optional<mp4::FragmentHeader> header = mp4::FragmentHeader::Read(
        tracks.video.file.Read(at.offset(), header_bytes),
        fragment.video_samples, fragment.audio_samples);
    if (!header.has_value()) {
      return absl::DataLossError(absl::StrCat(
          "fragment ", at.number(), " does not match the clip's index"));
    }
    const int64_t offset = at.offset() + header_bytes;
    AddRun(header->video, offset, index.reorder_delay_ticks(), header->keyframe,
           tracks.video, stored.timeline.end_ticks);
    AddRun(header->audio, offset + header->video.Bytes(), 0, false,
           tracks.audio, stored.timeline.audio_end_ticks);
  }
  if (!index.has_video()) {
    stored.timeline.end_ticks = stored.timeline.audio_end_ticks;
  }
  return stored;
}

}  // namespace segue::packager
