// Reads a clip's stored bytes back, in spare disk time.
#pragma once

#include <functional>
#include <string>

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

// Passes one of the clip's MP4 files to `on_block` in order, with the share
// done. Fails with DataLoss at a block that does not match its checksum in
// `index`. `file` is as FileCount() counts, so 0 is the top rendition.
absl::Status DownloadVideo(
    Connection& cluster, const v1::Clip& clip, const v1::ClipIndex& index,
    const std::function<absl::Status(const absl::Cord&, double)>& on_block,
    int file = 0);

// DownloadRange() into memory.
absl::StatusOr<std::string> DownloadBytes(Connection& cluster,
                                          const v1::Clip& clip, int64_t offset,
                                          int64_t length);

// A file's index as it is stored, and the top rendition's as a table.
absl::StatusOr<v1::ClipIndex> DownloadStoredIndex(Connection& cluster,
                                                  const v1::Clip& clip,
                                                  int file = 0);
absl::StatusOr<ClipIndex> DownloadIndex(Connection& cluster,
                                        const v1::Clip& clip);

}  // namespace segue
