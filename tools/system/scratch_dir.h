// A private folder for files that are needed only for a while.
#pragma once

#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"

namespace segue {

// Removed, with all that it holds, when destroyed. If its process is killed
// first, the next Create() in the same place removes it.
class ScratchDir {
 public:
  // Inside $TMPDIR or else /var/tmp, which unlike /tmp is rarely kept in
  // memory.
  static absl::StatusOr<ScratchDir> Create();
  static absl::StatusOr<ScratchDir> Create(const std::string& parent);

  ScratchDir(ScratchDir&&) = default;
  ScratchDir& operator=(ScratchDir&&) = delete;
  ~ScratchDir();

  const std::string& path() const { return folder_.path(); }

 private:
  explicit ScratchDir(File folder) : folder_(std::move(folder)) {}

  // Holds the lock.
  File folder_;
};

}  // namespace segue
