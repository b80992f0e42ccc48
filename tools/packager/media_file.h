// Random access to a large file, without holding it in memory.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"

namespace segue::packager {

class MediaFile {
 public:
  // Refuses anything but a regular file.
  static absl::StatusOr<MediaFile> Open(const std::string& path);
  // Opens a scratch file, whose space is freed when this object is destroyed.
  static absl::StatusOr<MediaFile> OpenAndUnlink(const std::string& path);

  int64_t size() const { return size_; }

  // Returns fewer than `length` bytes at the file's end or after an error.
  std::string Read(int64_t offset, int64_t length) const;

  // Frees a scratch file's space before `offset`, if the file system can.
  void PunchHole(int64_t offset) const;

 private:
  static absl::StatusOr<MediaFile> Open(const std::string& path, int mode);

  File file_;
  int64_t size_ = 0;
};

}  // namespace segue::packager
