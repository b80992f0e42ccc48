#include "tools/packager/media_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "common/runtime/status.h"

namespace segue::packager {

absl::StatusOr<MediaFile> MediaFile::Open(const std::string& path) {
  return Open(path, O_RDONLY);
}

absl::StatusOr<MediaFile> MediaFile::OpenAndUnlink(const std::string& path) {
  absl::StatusOr<MediaFile> file = Open(path, O_RDWR);
  unlink(path.c_str());
  return file;
}

absl::StatusOr<MediaFile> MediaFile::Open(const std::string& path, int mode) {
  MediaFile media;
  // Without O_NONBLOCK, opening a named pipe waits for its writer.
  media.file_ = File(open(path.c_str(), mode | O_CLOEXEC | O_NONBLOCK), "");
  const int descriptor = media.file_.descriptor();
  struct stat info = {};
  if (descriptor < 0 || fstat(descriptor, &info) != 0) {
    return ErrnoStatus("cannot read the file");
  }
  if (!S_ISREG(info.st_mode)) {
    return absl::InvalidArgumentError("not a regular file");
  }
  media.size_ = info.st_size;
  return media;
}

std::string MediaFile::Read(int64_t offset, int64_t length) const {
  if (offset < 0 || offset >= size_ || length <= 0) return {};
  std::string bytes(std::min(length, size_ - offset), '\0');
  size_t done = 0;
  while (done < bytes.size()) {
    const ssize_t count = TEMP_FAILURE_RETRY(pread(
        file_.descriptor(), &bytes[done], bytes.size() - done, offset + done));
    if (count <= 0) break;
    done += count;
  }
  bytes.resize(done);
  return bytes;
}

void MediaFile::PunchHole(int64_t offset) const {
  fallocate(file_.descriptor(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0,
            offset);
}

}  // namespace segue::packager
