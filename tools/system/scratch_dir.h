// A private folder for files that are needed only for a while.
#pragma once

#include <string>
#include <utility>

#include "absl/status/statusor.h"

namespace segue {

// Removed, with all that it holds, when destroyed. If its process is killed
// first, the next Create() in the same place removes it.
class ScratchDir {
 public:
  // Inside $TMPDIR or else /var/tmp, which unlike /tmp is rarely kept in
  // memory.
  static absl::StatusOr<ScratchDir> Create();
  static absl::StatusOr<ScratchDir> Create(const std::string& parent);

  ScratchDir(ScratchDir&& other) noexcept
      : path_(std::move(other.path_)), lock_(std::exchange(other.lock_, -1)) {}
  ScratchDir& operator=(ScratchDir&&) = delete;
  ~ScratchDir();

  const std::string& path() const { return path_; }

 private:
  ScratchDir(std::string path, int lock)
      : path_(std::move(path)), lock_(lock) {}

  std::string path_;
  int lock_;
};

}  // namespace segue
