// Writes the HLS playlist that a URL asks for, and the URLs inside it.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/http/exchange.h"
#include "network_node/fetch/clip.h"
#include "network_node/http/stitch.h"

namespace segue::http {

inline constexpr char kMasterFile[] = "index.m3u8";
inline constexpr char kMediaFile[] = "media.m3u8";
inline constexpr char kIFramesFile[] = "iframes.m3u8";
inline constexpr char kPictureFile[] = "picture.m3u8";
inline constexpr char kSoundFile[] = "sound.m3u8";
inline constexpr char kSubtitlesFile[] = "subtitles.m3u8";
inline constexpr std::array<const char*, 6> kPlaylistFiles = {
    kMasterFile,  kMediaFile, kIFramesFile,
    kPictureFile, kSoundFile, kSubtitlesFile};

struct PlaylistClips {
  // Whether the playlist is under /stitch/, and not in its clip's own folder.
  bool stitched = false;
  std::vector<StitchedPart> parts;
  // The top rendition for each part.
  std::vector<ClipPtr> clips;
};

// The target's path ends with one of kPlaylistFiles.
absl::StatusOr<std::string> WritePlaylist(const Target& target,
                                          const PlaylistClips& found,
                                          const security::AccessScope& scope);

}  // namespace segue::http
