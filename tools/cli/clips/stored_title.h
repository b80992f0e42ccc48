// Fetches a stored clip, and stores a changed version in its place.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/store_title.h"

namespace segue {

// Returns one of the clip's MP4 files with its index and summary.
absl::StatusOr<Package> DownloadFile(Connection& cluster, const v1::Clip& clip,
                                     int file, const std::string& scratch_dir);

// Returns all but the lower renditions, as the packager made it.
absl::StatusOr<Package> DownloadTop(Connection& cluster, const v1::Clip& clip,
                                    const std::string& scratch_dir);

// Keeps the name, kind of layout, copies and lifetime of `old`, so `request`
// needs no `begin`. Fails if the clip was replaced or removed meanwhile.
absl::StatusOr<v1::Clip> StoreAgain(Connection& cluster, const v1::Clip& old,
                                    Package top, TitleRequest request,
                                    const std::string& scratch_dir);

}  // namespace segue
