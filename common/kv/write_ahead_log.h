// Tells a torn last write in RocksDB's write-ahead log from damage to earlier
// writes. RocksDB's own recovery modes either refuse both or discard both.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace segue {

// Reads the logs of the closed database in `folder`, and returns whether they
// end in a torn write. Each write must have been synced before the next began.
// Then damage that a later write follows has hit an acknowledged write, and is
// DataLoss.
absl::StatusOr<bool> LogEndsInTornWrite(const std::string& folder);

}  // namespace segue
