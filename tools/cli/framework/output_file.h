// Writes the file that a command's --output flag names.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/runtime/file.h"

namespace segue {

// A file appears under its name only at Commit(), so a failure leaves whatever
// was there. "-" is standard output; pipes and devices are written directly.
class OutputFile {
 public:
  OutputFile() = default;
  OutputFile(const OutputFile&) = delete;
  ~OutputFile();

  absl::Status Open(const std::string& path);
  absl::Status Append(const absl::Cord& bytes);
  absl::Status Commit();

 private:
  File file_;
  std::string path_;
  std::string temp_path_;
};

}  // namespace segue
