#include "tools/ingest/scratch.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <functional>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"

namespace segue::ingest {
namespace {

namespace fs = std::filesystem;

// An upload goes to disk in windows of this size. One is written out while the
// next fills.
constexpr int64_t kWindowBytes = 4 << 20;

absl::Status WriteError() {
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) {
    return absl::ResourceExhaustedError("the scratch disk is full");
  }
  return absl::InternalError(
      absl::StrCat("cannot write to the scratch disk: ", std::strerror(errno)));
}

// Tries several times, since an FFmpeg that is being killed may still add a
// file.
absl::Status RemoveFolder(const std::string& path) {
  std::error_code error;
  for (int attempt = 0; attempt < 20; ++attempt) {
    fs::remove_all(path, error);
    if (!error) return absl::OkStatus();
    absl::SleepFor(absl::Milliseconds(50));
  }
  return absl::ErrnoToStatus(error.value(), "cannot remove " + path);
}

void ForEachFile(const std::string& folder,
                 const std::function<void(const fs::directory_entry&)>& visit) {
  std::error_code error;
  for (fs::recursive_directory_iterator at(folder, error), end;
       !error && at != end; at.increment(error)) {
    std::error_code ignored;
    if (fs::is_regular_file(at->symlink_status(ignored))) visit(*at);
  }
}

}  // namespace

absl::StatusOr<Scratch> Scratch::Open(const std::string& dir) {
  RETURN_IF_ERROR(MakeFolder(dir));
  ASSIGN_OR_RETURN(File lock, File::Open(dir, O_RDONLY | O_DIRECTORY));
  if (!lock.TryLock()) {
    return absl::FailedPreconditionError(
        absl::StrCat(dir, " is in use by another process"));
  }
  std::string path = dir + "/ingest-scratch";
  RETURN_IF_ERROR(RemoveFolder(path));
  if (mkdir(path.c_str(), 0700) != 0) return ErrnoStatus("cannot make " + path);
  return Scratch(std::move(lock), std::move(path));
}

absl::Status Scratch::Add(const std::string& job) const {
  const std::string upload = absl::StrCat(FolderOf(job), "/", kUploadFile);
  if (mkdir(FolderOf(job).c_str(), 0700) != 0) return WriteError();
  const File file(open(upload.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600),
                  "");
  return file.descriptor() < 0 ? WriteError() : absl::OkStatus();
}

absl::Status Scratch::Write(const std::string& job, int64_t offset,
                            const absl::Cord& bytes) const {
  const std::string upload = absl::StrCat(FolderOf(job), "/", kUploadFile);
  const File file(open(upload.c_str(), O_WRONLY | O_CLOEXEC), "");
  const int descriptor = file.descriptor();
  if (descriptor < 0) return WriteError();
  int64_t end = offset;
  for (absl::string_view piece : bytes.Chunks()) {
    while (!piece.empty()) {
      const ssize_t written = TEMP_FAILURE_RETRY(
          pwrite(descriptor, piece.data(), piece.size(), end));
      if (written < 0) return WriteError();
      piece.remove_prefix(written);
      end += written;
    }
  }
  for (int64_t full = offset / kWindowBytes; full < end / kWindowBytes;
       ++full) {
    sync_file_range(descriptor, full * kWindowBytes, kWindowBytes,
                    SYNC_FILE_RANGE_WRITE);
    if (full == 0) continue;
    const int64_t previous = (full - 1) * kWindowBytes;
    if (sync_file_range(descriptor, previous, kWindowBytes,
                        SYNC_FILE_RANGE_WRITE_AND_WAIT) != 0 &&
        (errno == EIO || errno == ENOSPC)) {
      return WriteError();
    }
    posix_fadvise(descriptor, previous, kWindowBytes, POSIX_FADV_DONTNEED);
  }
  return absl::OkStatus();
}

absl::Status Scratch::WriteSubtitles(const std::string& job,
                                     const std::string& name,
                                     absl::string_view bytes) const {
  const std::string path =
      absl::StrCat(FolderOf(job), "/", kSubtitlePrefix, name);
  const File file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), "");
  return file.descriptor() >= 0 && file.Append(bytes).ok() ? absl::OkStatus()
                                                           : WriteError();
}

void Scratch::Flush(const std::string& job) const {
  ForEachFile(FolderOf(job), [](const fs::directory_entry& entry) {
    const File file(open(entry.path().c_str(),
                         O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC),
                    "");
    sync_file_range(file.descriptor(), 0, 0, SYNC_FILE_RANGE_WRITE);
  });
}

void Scratch::Remove(const std::string& job) const {
  if (const absl::Status removed = RemoveFolder(FolderOf(job)); !removed.ok()) {
    LogWarning("scratch files remain", {{"cause", removed.message()}});
  }
}

int64_t Scratch::FreeBytes() const {
  std::error_code error;
  const fs::space_info space = fs::space(path_, error);
  return error ? 0 : static_cast<int64_t>(space.available);
}

int64_t Scratch::UsedBytes(const std::string& job) const {
  int64_t used = 0;
  ForEachFile(FolderOf(job), [&used](const fs::directory_entry& entry) {
    std::error_code error;
    const uintmax_t bytes = entry.file_size(error);
    if (!error) used += static_cast<int64_t>(bytes);
  });
  return used;
}

}  // namespace segue::ingest
