// Stores a packaged clip together with its lower renditions.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "tools/cluster/connection.h"
#include "tools/packager/ladder.h"
#include "tools/packager/packager.h"

namespace segue {

// Makes the renditions in `scratch_dir`, and uploads all or nothing. Prints
// progress and notices to standard error. `begin` needs no summary.
absl::StatusOr<v1::Clip> StoreTitle(Connection& cluster, int64_t block_bytes,
                                    v1::UploadRequest::Begin begin, Package top,
                                    const packager::LadderRequest& ladder,
                                    const std::string& scratch_dir);

// Tells the user what was stored, with a line for each lower rendition.
void PrintStored(const v1::Clip& clip);

}  // namespace segue
