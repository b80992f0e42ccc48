// Tells from a video track's sample entry whether it has high dynamic range.
#pragma once

#include <cstddef>

#include "absl/strings/string_view.h"

namespace segue::mp4 {

// The size of the fields between a video sample entry's header and its boxes.
inline constexpr size_t kVideoFieldBytes = 78;

// A mix of clips has the last of these that any of them has.
enum class VideoRange { kSdr, kUnknown, kHlg, kPq };

// Reads the transfer function from the `colr` box or VP9's `vpcC`. Malformed
// input is safe to pass.
VideoRange ReadVideoRange(absl::string_view sample_entry);

}  // namespace segue::mp4
