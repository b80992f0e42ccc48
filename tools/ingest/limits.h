// The bounds on what an ingest process takes on. tools/cluster/settings.cc has
// the flag and the default of each.
#pragma once

#include <cstdint>

#include "absl/time/time.h"

namespace segue::ingest {

struct Limits {
  int64_t upload_bytes = 0;
  // Jobs in any state before `done` or `failed`.
  int64_t unfinished_jobs = 0;
  // Requests that are sending a file at one time.
  int64_t receptions = 0;
  int64_t scratch_bytes = 0;
  // What must stay free on the scratch folder's file system.
  int64_t free_bytes = 0;
  int64_t running_jobs = 0;
  int64_t finished_jobs = 0;
  // For one job's packaging and storing together.
  absl::Duration packaging_time;
  // How long a resumable upload is kept after its last bytes arrived.
  absl::Duration upload_expiry;
};

}  // namespace segue::ingest
