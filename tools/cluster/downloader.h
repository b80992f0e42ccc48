// Reads a clip's stored bytes back, in spare disk time.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/model/clip_index.h"
#include "tools/cluster/connection.h"

namespace segue {

// Passes the range to `on_block` in order. If a network node is unavailable,
// continues on the next.
absl::Status DownloadRange(
    Connection& cluster, const v1::Clip& clip, int64_t offset, int64_t length,
    const std::function<absl::Status(const absl::Cord&)>& on_block);

absl::StatusOr<ClipIndex> DownloadIndex(Connection& cluster,
                                        const v1::Clip& clip);

}  // namespace segue
