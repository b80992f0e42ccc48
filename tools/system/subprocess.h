// Runs another program to its end, and collects its output.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue {

struct ProcessOptions {
  // If set, these are given each line as it comes, and the matching field of
  // ProcessResult stays empty.
  std::function<void(absl::string_view)> on_output_line;
  std::function<void(absl::string_view)> on_error_line;
  // Asked at least ten times a second. Returning false kills the process.
  std::function<bool()> keep_going;
};

struct ProcessResult {
  // The exit status, or 128 plus the signal that ended it.
  int exit_code = 0;
  // Each is truncated to 16 MiB.
  std::string output;
  std::string errors;
};

// Starts the program as Process::Spawn() does. It never outlives this call,
// even if the caller is killed. NotFound if there is no such program; Cancelled
// if `keep_going` returned false.
absl::StatusOr<ProcessResult> RunProcess(const std::vector<std::string>& argv,
                                         const ProcessOptions& options = {});

}  // namespace segue
