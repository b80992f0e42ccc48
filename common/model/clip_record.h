// Validates and converts the catalog's records of clips.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/model/layout.h"
#include "segue/v1/clip.pb.h"

namespace segue {

// A name is 1 to 255 bytes of UTF-8 without control characters, and not "." or
// "..", which URLs cannot carry.
absl::Status CheckName(absl::string_view name);

absl::Status NameTaken(absl::string_view name);
// OutOfRange, with the clip's length, unless `time` is before the clip's end.
absl::Status CheckTimeInClip(const v1::Clip& clip, absl::Duration time);

// The rate that the default policy reserves for a viewer of the clip.
double ReservedBytesPerSecond(const v1::ClipSummary& summary);

v1::ClipLayout ToProto(const Layout& layout);
absl::StatusOr<Layout> FromProto(const v1::ClipLayout& proto);

}  // namespace segue
