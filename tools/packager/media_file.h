// Reads parts of a large file.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "absl/status/statusor.h"

namespace segue::packager {

class MediaFile {
 public:
  // Refuses anything but a regular file.
  static absl::StatusOr<MediaFile> Open(const std::string& path);
  // For a scratch file, which is gone once closed.
  static absl::StatusOr<MediaFile> Consume(const std::string& path);

  MediaFile() = default;
  MediaFile(MediaFile&& other) noexcept { *this = std::move(other); }
  MediaFile& operator=(MediaFile&& other) noexcept {
    std::swap(fd_, other.fd_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~MediaFile();

  int64_t size() const { return size_; }

  // Shorter at the file's end, or after an error.
  std::string Read(int64_t offset, int64_t length) const;

  // Gives back the disk space before `offset` of a consumed file, where the
  // file system can.
  void Release(int64_t offset) const;

 private:
  static absl::StatusOr<MediaFile> Open(const std::string& path, int mode);

  int fd_ = -1;
  int64_t size_ = 0;
};

}  // namespace segue::packager
