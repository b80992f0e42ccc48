// What an upload asks for: the clip's name, and the options that `segue put`
// has as flags.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/http/message.h"

namespace segue::ingest {

struct TitleOptions {
  std::string name;
  bool replace = true;
  // As for packager::ParseLadder(); empty for none.
  std::string renditions;
  std::optional<int> audio_track;
  // Set by the key audio_track, but not by default_audio_track.
  bool only_audio_track = false;
  bool salvage = false;
  bool common_encoding = false;
  // Of subtitles that are not Unicode; empty to guess.
  std::string subtitle_encoding;
  // Not an option: the subtitle files in the job's folder, by SubtitleName().
  std::set<std::string> subtitles;
};

inline constexpr absl::string_view kForcedEnding = ".forced";

// Whether `key` names an option.
bool IsTitleOption(absl::string_view key);

// Refuses a bad name, an unknown key and a bad value, naming the cause. Of
// repeated keys, the last counts.
absl::StatusOr<TitleOptions> ParseTitleOptions(const std::string& name,
                                               const http::Fields& fields);

// Turns a language such as "ger", or "German.forced", into "de" or "de.forced".
absl::StatusOr<std::string> SubtitleName(absl::string_view track);

// Returns fields that parse back to the same options.
http::Fields ToFields(const TitleOptions& options);

// Parses tus's Upload-Metadata header: pairs with commas between them, each a
// key, a space and a value in Base64. A value may be left out.
absl::StatusOr<http::Fields> ParseUploadMetadata(absl::string_view header);

// The options of a tus upload, from its metadata and then its query. The name
// is `name`, or else `filename` without its folder and ending. Other keys of
// the metadata are the client's own, and are passed over.
absl::StatusOr<TitleOptions> OptionsOfUpload(absl::string_view metadata,
                                             const http::Fields& query);

}  // namespace segue::ingest
