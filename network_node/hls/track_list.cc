#include "network_node/hls/track_list.h"

#include <set>

#include "absl/strings/match.h"
#include "common/model/clip_summary.h"

namespace segue::hls {
namespace {

// How well a track suits a viewer who wants `id`. 0 is another language.
template <typename StoredTrack>
int Nearness(const StoredTrack& track, absl::string_view id) {
  const auto same_up_to = [&](absl::string_view ends) {
    const absl::string_view own = track.id();
    return absl::EqualsIgnoreCase(own.substr(0, own.find_first_of(ends)),
                                  id.substr(0, id.find_first_of(ends)));
  };
  return same_up_to("") ? 3 : same_up_to(".") ? 2 : same_up_to("-.") ? 1 : 0;
}

}  // namespace

std::vector<Track> ListSoundTracks(
    absl::Span<const v1::ClipSummary* const> clips) {
  std::vector<Track> listed;
  for (const v1::ClipSummary* clip : clips) {
    if (clip->audio_tracks_size() < 2) continue;
    std::set<const v1::AudioTrack*> reached;
    for (const Track& track : listed) {
      const v1::AudioTrack& found =
          clip->audio_tracks(FindAudioTrack(*clip, track.id));
      if (Nearness(found, track.id) > 0) reached.insert(&found);
    }
    for (const v1::AudioTrack& track : clip->audio_tracks()) {
      if (reached.contains(&track) || listed.size() == kMaxAudioTracks)
        continue;
      listed.push_back({track.id(), track.language(), track.title()});
    }
  }
  return listed;
}

std::vector<Track> ListSubtitles(
    absl::Span<const v1::ClipSummary* const> clips) {
  std::vector<Track> listed;
  for (const v1::ClipSummary* clip : clips) {
    std::set<const v1::SubtitleTrack*> reached;
    for (const Track& track : listed) {
      reached.insert(FindSubtitles(*clip, track.id, track.forced));
    }
    for (const v1::SubtitleTrack& track : clip->subtitles()) {
      if (reached.contains(&track) || listed.size() == kMaxSubtitleTracks)
        continue;
      listed.push_back(
          {track.id(), track.language(), track.title(), track.forced()});
    }
  }
  return listed;
}

const v1::SubtitleTrack* FindSubtitles(const v1::ClipSummary& clip,
                                       absl::string_view id, bool forced) {
  const v1::SubtitleTrack* best = nullptr;
  int best_nearness = 0;
  for (const v1::SubtitleTrack& track : clip.subtitles()) {
    const int nearness = track.forced() == forced ? Nearness(track, id) : 0;
    if (nearness > best_nearness) {
      best = &track;
      best_nearness = nearness;
    }
  }
  return best;
}

}  // namespace segue::hls
