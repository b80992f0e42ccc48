// Wraps POSIX file I/O, with errors that name the path.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace segue {

// An open descriptor, closed on destruction and on exec.
class File {
 public:
  // `flags` as for open(2).
  static absl::StatusOr<File> Open(const std::string& path, int flags);

  File() = default;
  File(int descriptor, std::string path)
      : descriptor_(descriptor), path_(std::move(path)) {}
  File(File&& other) noexcept { *this = std::move(other); }
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    std::swap(path_, other.path_);
    return *this;
  }
  ~File();

  int descriptor() const { return descriptor_; }
  const std::string& path() const { return path_; }

  // These move all the bytes or fail.
  absl::Status ReadAt(int64_t offset, absl::Span<char> into) const;
  absl::Status WriteAt(int64_t offset, absl::string_view bytes) const;
  absl::Status Append(absl::string_view bytes) const;

  absl::Status Sync() const;
  // Works for a block device too.
  absl::StatusOr<int64_t> Size() const;
  // Takes an exclusive advisory lock if nobody holds one.
  bool TryLock() const;

 private:
  int descriptor_ = -1;
  std::string path_;
};

// Makes the folder and its parents.
absl::Status MakeFolder(const std::string& path);

// Makes the entry for `path` in its folder durable.
absl::Status SyncFolderOf(const std::string& path);

// Readers, and a crash, see either the old contents or the new.
absl::Status ReplaceFile(const std::string& path, absl::string_view contents);

// Reads the whole file, with no limit. For a user's file, use ReadTextFile().
absl::StatusOr<std::string> ReadFile(const std::string& path);

}  // namespace segue
