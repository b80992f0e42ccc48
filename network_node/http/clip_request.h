// The query parameters by which a URL names one version and file of a clip.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/http/conditions.h"
#include "common/http/exchange.h"
#include "network_node/fetch/clip.h"

namespace segue::http {

// These hold the id of a sound track, the id of a subtitle track, and the token
// of an HLS segment.
inline constexpr char kAudioParameter[] = "audio";
inline constexpr char kSubtitlesParameter[] = "subtitles";
inline constexpr char kPieceParameter[] = "piece";

// Answers the exchange itself if it asks for a clip that had this one's name.
bool RequireVersion(Exchange& exchange, const Clip& clip);

// Returns the number of the rendition that the target asks for, if it does.
absl::StatusOr<std::optional<int>> RequestedRendition(const Target& target,
                                                      int lowest);

// Returns the rendition that the exchange asks for, or answers it and returns
// null.
ClipPtr RequireRendition(Exchange& exchange, const ClipPtr& top);

// The top rendition's URLs do not name it.
Fields WithRendition(Fields query, int number);

// The query for a rendition's URL that a playlist or a WebVTT file points to.
// Players do not hand on the query of that file, so this repeats the client's
// signed link.
Fields QueryFor(const Clip& clip, const security::AccessScope& scope);

// Describes bytes that change only with the clip's version.
Resource Describe(const Clip& clip, std::string content_type, int64_t bytes);

}  // namespace segue::http
