#include "common/runtime/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// Repeats `step`, which is given the bytes moved so far, until all have moved.
template <typename Step>
absl::Status MoveAll(size_t bytes, absl::string_view verb,
                     const std::string& path, Step step) {
  for (size_t done = 0; done < bytes;) {
    const ssize_t moved = step(done);
    if (moved < 0 && errno == EINTR) continue;
    if (moved < 0) return ErrnoStatus(absl::StrCat("cannot ", verb, " ", path));
    if (moved == 0) {
      return absl::DataLossError(absl::StrCat(path, " ends too soon"));
    }
    done += moved;
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<File> File::Open(const std::string& path, int flags) {
  const int descriptor = open(path.c_str(), flags | O_CLOEXEC, 0644);
  if (descriptor < 0) return ErrnoStatus(absl::StrCat("cannot open ", path));
  return File(descriptor, path);
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status File::ReadAt(int64_t offset, absl::Span<char> into) const {
  return MoveAll(into.size(), "read", path_, [&](size_t done) {
    return pread(descriptor_, into.data() + done, into.size() - done,
                 offset + static_cast<off_t>(done));
  });
}

absl::Status File::WriteAt(int64_t offset, absl::string_view bytes) const {
  return MoveAll(bytes.size(), "write", path_, [&](size_t done) {
    return pwrite(descriptor_, bytes.data() + done, bytes.size() - done,
                  offset + static_cast<off_t>(done));
  });
}

absl::Status File::Append(absl::string_view bytes) const {
  return MoveAll(bytes.size(), "write", path_, [&](size_t done) {
    return write(descriptor_, bytes.data() + done, bytes.size() - done);
  });
}

absl::Status File::Sync() const {
  if (fdatasync(descriptor_) == 0) return absl::OkStatus();
  return ErrnoStatus(absl::StrCat("cannot sync ", path_));
}

absl::StatusOr<int64_t> File::Size() const {
  const off_t size = lseek(descriptor_, 0, SEEK_END);
  if (size < 0) return ErrnoStatus(absl::StrCat("cannot measure ", path_));
  return size;
}

bool File::TryLock() const {
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
}

absl::Status MakeFolder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  return absl::ErrnoToStatus(error.value(),
                             absl::StrCat("cannot make the folder ", path));
}

absl::Status SyncFolderOf(const std::string& path) {
  const std::string folder = std::filesystem::path(path).parent_path();
  ASSIGN_OR_RETURN(const File file,
                   File::Open(folder.empty() ? "." : folder, O_RDONLY));
  return file.Sync();
}

absl::Status ReplaceFile(const std::string& path, absl::string_view contents) {
  const std::string temporary = absl::StrCat(path, ".new");
  ASSIGN_OR_RETURN(const File file,
                   File::Open(temporary, O_WRONLY | O_CREAT | O_TRUNC));
  RETURN_IF_ERROR(file.Append(contents));
  RETURN_IF_ERROR(file.Sync());
  if (std::rename(temporary.c_str(), path.c_str()) != 0) {
    return ErrnoStatus(absl::StrCat("cannot replace ", path));
  }
  return SyncFolderOf(path);
}

absl::StatusOr<std::string> ReadFile(const std::string& path) {
  ASSIGN_OR_RETURN(const File file, File::Open(path, O_RDONLY));
  std::string contents;
  char buffer[16384];
  ssize_t length = 0;
  while ((length = read(file.descriptor(), buffer, sizeof(buffer))) > 0) {
    contents.append(buffer, length);
  }
  if (length < 0) return ErrnoStatus(absl::StrCat("cannot read ", path));
  return contents;
}

}  // namespace segue
