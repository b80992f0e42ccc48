// Runs another program to its end.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue {

struct ProcessOptions {
  // These take each line as it comes, in place of ProcessResult's fields.
  std::function<void(absl::string_view)> on_output_line;
  std::function<void(absl::string_view)> on_error_line;
  // Asked at least ten times a second. Returning false kills the process.
  std::function<bool()> keep_going;
};

struct ProcessResult {
  // The exit status, or 128 plus the signal that ended it.
  int exit_code = 0;
  // Each cut at 16 MiB.
  std::string output;
  std::string errors;
};

// Looks for `argv[0]` on the PATH and runs it without a shell and with no
// input. The process never outlives this call, even if the caller is killed.
// NotFound if there is no such program; Cancelled if `keep_going` said so.
absl::StatusOr<ProcessResult> RunProcess(const std::vector<std::string>& argv,
                                         const ProcessOptions& options = {});

}  // namespace segue
