// Opens and repairs a storage node's chunk index: the RocksDB store that says
// where each chunk lies on the node's disks.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"

namespace segue {

// `dir` is the node's --dir. Creates the index if there is none. If it is
// damaged, the error names the command that repairs it.
absl::StatusOr<std::unique_ptr<RecordStore>> OpenChunkIndex(
    const std::string& dir);

// Keeps the records that can be read. The node must not be running.
absl::Status RepairChunkIndex(const std::string& dir);

}  // namespace segue
