#include "network_node/http/playlists.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "network_node/hls/master_playlist.h"
#include "network_node/hls/playlist.h"
#include "network_node/hls/sound.h"
#include "network_node/hls/subtitles.h"
#include "network_node/http/clip_request.h"

namespace segue::http {
namespace {

constexpr char kForcedParameter[] = "forced";
// Playlists are built on the loop, in time that grows with their length.
constexpr absl::Duration kMaxStitchedTime = absl::Hours(24);

// A clip that has no rendition of this number gives its lowest.
const Clip& NearestRendition(const ClipPtr& top, int number) {
  return *RenditionOf(top,
                      std::min(number, static_cast<int>(top->lower.size())));
}

class PlaylistWriter {
 public:
  PlaylistWriter(const Target& target, const PlaylistClips& found,
                 const security::AccessScope& scope)
      : target_(target), found_(found), scope_(scope) {}

  std::vector<hls::Part> Parts(int rendition) const {
    std::vector<hls::Part> parts;
    for (size_t i = 0; i < found_.clips.size(); ++i) {
      const Clip& clip = NearestRendition(found_.clips[i], rendition);
      parts.push_back(PartOf(i, clip, QueryFor(clip, scope_)));
    }
    return parts;
  }

  // Lists the renditions from `first` to `last`.
  absl::StatusOr<std::string> Master(int first, int last) const {
    std::vector<const v1::ClipSummary*> summaries;
    size_t with_pictures = 0;
    for (const ClipPtr& clip : found_.clips) {
      summaries.push_back(&clip->record.summary());
      if (clip->index.proto().has_video()) ++with_pictures;
    }
    // A playlist of the picture alone cannot cross a clip that has none.
    const bool mixed = with_pictures > 0 && with_pictures < summaries.size();
    const std::vector<hls::Track> sound =
        mixed ? std::vector<hls::Track>() : hls::ListSoundTracks(summaries);

    std::vector<hls::Variant> variants;
    for (int number = first; number <= last; ++number) {
      hls::Variant variant{.parts = Parts(number),
                           .media_uri = Sibling(kMediaFile, number),
                           .iframe_uri = Sibling(kIFramesFile, number)};
      for (const hls::Track& track : sound) {
        variant.sound.push_back(ListedSound(track, number));
      }
      if (!sound.empty()) {
        variant.media_uri = with_pictures > 0 ? Sibling(kPictureFile, number)
                                              : variant.sound[0].uri;
      }
      variants.push_back(std::move(variant));
    }
    std::vector<hls::SubtitleTrack> subtitles;
    for (const hls::Track& track : hls::ListSubtitles(summaries)) {
      Fields choice = {{kSubtitlesParameter, track.id}};
      if (track.forced) choice.emplace_back(kForcedParameter, "1");
      subtitles.push_back({track, Sibling(kSubtitlesFile, 0, choice)});
    }
    return hls::MasterPlaylist(variants, subtitles);
  }

  absl::StatusOr<std::string> Sound(int rendition) const {
    const std::string id = target_.Parameter(kAudioParameter).value_or("");
    const std::vector<hls::Part> parts = Parts(rendition);
    std::vector<hls::Part> files = parts;
    for (size_t i = 0; i < files.size(); ++i) {
      const Clip& top = *found_.clips[i];
      const v1::ClipSummary& summary = top.record.summary();
      const int track = FindAudioTrack(summary, id);
      if (track == 0) continue;
      Fields query = QueryFor(top, scope_);
      query.emplace_back(kAudioParameter, summary.audio_tracks(track).id());
      files[i] = PartOf(i, *top.alternate_audio[track - 1], query);
    }
    return hls::SoundPlaylist(parts, files);
  }

  // Every rendition has the same fragments, so the top one gives the times.
  absl::StatusOr<std::string> Subtitles() const {
    const auto id = target_.Parameter(kSubtitlesParameter);
    if (!id.has_value()) {
      return absl::InvalidArgumentError("name a track, as in ?subtitles=de");
    }
    const bool forced = target_.Parameter(kForcedParameter) == "1";
    std::vector<hls::Part> parts;
    for (size_t i = 0; i < found_.clips.size(); ++i) {
      const Clip& top = *found_.clips[i];
      Fields query = QueryFor(top, scope_);
      if (const v1::SubtitleTrack* track =
              hls::FindSubtitles(top.record.summary(), *id, forced)) {
        query.emplace_back(kSubtitlesParameter, track->id());
      }
      parts.push_back(PartOf(i, top, query, "piece.vtt"));
    }
    return hls::SubtitlePlaylist(parts);
  }

 private:
  hls::Part PartOf(size_t i, const Clip& file, const Fields& query,
                   absl::string_view piece_file = "piece.mp4") const {
    const StitchedPart& part = found_.parts[i];
    const std::string folder =
        found_.stitched
            ? absl::StrCat("../clips/", PercentEncode(part.clip), "/")
            : "";
    const std::string text = FormatQuery(query);
    return {&file.index, absl::StrCat(folder, "video.mp4", text), part.from,
            part.until,
            absl::StrCat(folder, piece_file, text, "&", kPieceParameter, "=")};
  }

  // The URI of another playlist of the same parts. `choice` names its track.
  std::string Sibling(absl::string_view file, int rendition,
                      const Fields& choice = {}) const {
    Fields query = WithRendition(target_.query, rendition);
    if (!choice.empty()) {
      std::erase_if(query, [&choice](const auto& field) {
        return field.first == choice[0].first ||
               field.first == kForcedParameter;
      });
      query.insert(query.end(), choice.begin(), choice.end());
    }
    return absl::StrCat(file, FormatQuery(query));
  }

  hls::SoundTrack ListedSound(const hls::Track& track, int rendition) const {
    hls::SoundTrack sound{
        track, Sibling(kSoundFile, rendition, {{kAudioParameter, track.id}})};
    for (const ClipPtr& top : found_.clips) {
      const int number = FindAudioTrack(top->record.summary(), track.id);
      const Clip& file = number == 0 ? NearestRendition(top, rendition)
                                     : *top->alternate_audio[number - 1];
      sound.files.push_back(&file.index);
      if (number == 0) continue;
      sound.added_bits_per_second =
          std::max(sound.added_bits_per_second,
                   static_cast<int64_t>(8 * file.peak_bytes_per_second()));
    }
    return sound;
  }

  const Target& target_;
  const PlaylistClips& found_;
  const security::AccessScope& scope_;
};

}  // namespace

absl::StatusOr<std::string> WritePlaylist(const Target& target,
                                          const PlaylistClips& found,
                                          const security::AccessScope& scope) {
  absl::Duration length;
  int lowest = 0;
  for (size_t i = 0; i < found.parts.size(); ++i) {
    const StitchedPart& part = found.parts[i];
    const Clip& clip = *found.clips[i];
    length += std::min(part.until, clip.index.duration()) - part.from;
    lowest = std::max(lowest, static_cast<int>(clip.lower.size()));
  }
  if (found.stitched && length > kMaxStitchedTime) {
    return absl::InvalidArgumentError(
        "a stitched playlist may last at most 24 hours");
  }
  ASSIGN_OR_RETURN(const std::optional<int> requested,
                   RequestedRendition(target, lowest));
  const int first = requested.value_or(0);
  const PlaylistWriter writer(target, found, scope);
  const std::string& file = target.path.back();
  if (file == kMediaFile) return hls::MediaPlaylist(writer.Parts(first));
  if (file == kIFramesFile) return hls::IFramePlaylist(writer.Parts(first));
  if (file == kPictureFile) return hls::PicturePlaylist(writer.Parts(first));
  if (file == kSoundFile) return writer.Sound(first);
  if (file == kSubtitlesFile) return writer.Subtitles();
  return writer.Master(first, requested.value_or(lowest));
}

}  // namespace segue::http
