// Measures a disk's raw read rate with fio.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace segue::compare {

// Direct reads at random offsets of one file.
struct FioJob {
  // fio writes the file first, and the caller removes it.
  std::string path;
  int64_t file_bytes = 0;
  int64_t read_bytes = 0;
  // The reads in flight.
  int depth = 1;
  absl::Duration length;
};

struct FioFigures {
  double mb_per_second = 0;
  double cores = 0;
};

// Fails unless fio is installed.
absl::Status CanRunFio();
// An interrupt ends it.
absl::StatusOr<FioFigures> RunFio(const FioJob& job);

}  // namespace segue::compare
