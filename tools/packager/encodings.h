// Parses an MP4 sample entry into the track's codec string and parameters.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "segue/v1/media.pb.h"

namespace segue::packager {

// Both return nullopt for a malformed entry or one that browsers do not play.
std::optional<v1::VideoEncoding> ReadVideoEncoding(
    absl::string_view sample_entry, absl::string_view geometry);
std::optional<v1::AudioEncoding> ReadAudioEncoding(
    absl::string_view sample_entry);

}  // namespace segue::packager
