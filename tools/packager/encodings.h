// Reads what a player must know about a track from its sample entry.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "segue/v1/media.pb.h"

namespace segue::packager {

// Both give nothing for what browsers do not play. Any bytes are safe to pass.
std::optional<v1::VideoEncoding> ReadVideoEncoding(
    absl::string_view sample_entry, absl::string_view geometry);
std::optional<v1::AudioEncoding> ReadAudioEncoding(
    absl::string_view sample_entry);

}  // namespace segue::packager
