// Stores a clip's bytes on the cluster.
#pragma once

#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "segue/v1/media.pb.h"
#include "tools/cluster/connection.h"

namespace segue {

struct ClipSource {
  // Its summary needs only the type and the picture's size.
  v1::UploadRequest::Begin begin;
  // Without the block checksums.
  v1::ClipIndex index;
  std::string poster;
  // Called for every byte of the video at least twice.
  std::function<absl::Status(int64_t offset, absl::Span<char> into)> read_video;
};

// Returns once every copy is durable; after a failure or an interrupt nothing
// is kept. Fills in the source's checksums. Holds a few blocks for each disk.
absl::StatusOr<v1::Clip> UploadClip(
    Connection& cluster, int64_t block_bytes, ClipSource& source,
    const std::function<void(double)>& progress);

}  // namespace segue
