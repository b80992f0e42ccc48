#include "storage_node/io/disk_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

constexpr char kMagic[8] = {'S', 'E', 'G', 'U', 'E', 'D', 'S', 'K'};
constexpr uint32_t kVersion = 1;
constexpr int64_t kMinDiskBytes = 1 << 20;
constexpr int64_t kScanBytes = 1 << 20;
constexpr int64_t kDeviceEndBytes = 64 << 20;
constexpr char kDataFileName[] = "segue.disk";
// udev holds a shared lock on a block device while it probes it.
constexpr absl::Duration kLockRetryDelay = absl::Milliseconds(50);
constexpr int kLockRetries = 40;

// The start of a disk's first sector. A serialised v1::DiskLabel follows it.
struct LabelHeader {
  char magic[8];
  uint32_t version;
  uint32_t length;
  uint32_t crc32c;
};
static_assert(sizeof(LabelHeader) == 20);
static_assert(std::endian::native == std::endian::little);

}  // namespace

std::string DataFileOf(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored)
             ? (std::filesystem::path(path) / kDataFileName).string()
             : path;
}

bool MayBeDataFileOf(const std::string& file, const std::string& path) {
  return file == path ||
         file == (std::filesystem::path(path) / kDataFileName).string();
}

absl::StatusOr<std::unique_ptr<DiskFile>> DiskFile::Open(
    const std::string& path) {
  struct stat info {};
  if (stat(path.c_str(), &info) != 0) {
    return ErrnoStatus(absl::StrCat("cannot open ", path));
  }
  const bool block_device = S_ISBLK(info.st_mode);
  if (!block_device && !S_ISREG(info.st_mode)) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, " is not a folder, a file or a block device"));
  }
  // O_EXCL refuses a device that is mounted.
  ASSIGN_OR_RETURN(File file,
                   File::Open(path, O_RDWR | (block_device ? O_EXCL : 0)));
  for (int retries = 0; !file.TryLock(); ++retries) {
    if (retries == kLockRetries) {
      return absl::FailedPreconditionError(
          absl::StrCat(path, " is already in use as a disk"));
    }
    absl::SleepFor(kLockRetryDelay);
  }
  const bool direct = fcntl(file.descriptor(), F_SETFL, O_DIRECT) == 0;
  return std::unique_ptr<DiskFile>(
      new DiskFile(std::move(file), direct, block_device));
}

absl::StatusOr<std::unique_ptr<DiskFile>> DiskFile::Create(
    const std::string& path) {
  RETURN_IF_ERROR(File::Open(path, O_RDWR | O_CREAT | O_EXCL).status());
  RETURN_IF_ERROR(SyncFolderOf(path));
  return Open(path);
}

void DiskFile::UsePageCache() {
  fcntl(file_.descriptor(), F_SETFL, 0);
  // Blocks are read whole and in no order.
  posix_fadvise(file_.descriptor(), 0, 0, POSIX_FADV_RANDOM);
  evict_after_reading_ = false;
}

absl::StatusOr<std::unique_ptr<ReadRing>> DiskFile::OpenRing(int slots) const {
  if (evict_after_reading_) {
    return absl::FailedPreconditionError("the file system has no direct I/O");
  }
  return ReadRing::Open(file_.descriptor(), slots);
}

absl::StatusOr<std::optional<v1::DiskLabel>> DiskFile::ReadLabel() {
  ASSIGN_OR_RETURN(const int64_t size, file_.Size());
  if (size < kSectorBytes) return std::nullopt;
  const std::shared_ptr<char> sector = TakeBuffer(kSectorBytes);
  RETURN_IF_ERROR(Read(0, {sector.get(), kSectorBytes}));
  LabelHeader header{};
  std::memcpy(&header, sector.get(), sizeof(header));
  if (std::memcmp(header.magic, kMagic, sizeof(kMagic)) != 0)
    return std::nullopt;
  if (header.version > kVersion) {
    return absl::FailedPreconditionError(absl::StrCat(
        file_.path(), " has format version ", header.version,
        ", but this Segue reads up to ", kVersion, "; upgrade Segue"));
  }
  if (header.length > kSectorBytes - sizeof(header)) return std::nullopt;
  const std::string body(sector.get() + sizeof(header), header.length);
  v1::DiskLabel label;
  if (Crc32c(body) != header.crc32c || !label.ParseFromString(body)) {
    return std::nullopt;
  }
  return label;
}

absl::Status DiskFile::WriteLabel(const v1::DiskLabel& label) {
  const std::string body = label.SerializeAsString();
  LabelHeader header{.version = kVersion,
                     .length = static_cast<uint32_t>(body.size()),
                     .crc32c = Crc32c(body)};
  std::memcpy(header.magic, kMagic, sizeof(kMagic));
  const std::shared_ptr<char> sector = TakeBuffer(kSectorBytes);
  std::memset(sector.get(), 0, kSectorBytes);
  std::memcpy(sector.get(), &header, sizeof(header));
  body.copy(sector.get() + sizeof(header), body.size());
  RETURN_IF_ERROR(Write(0, {sector.get(), kSectorBytes}));
  return Sync();
}

absl::Status DiskFile::CheckUnused() {
  ASSIGN_OR_RETURN(const std::optional<v1::DiskLabel> label, ReadLabel());
  ASSIGN_OR_RETURN(const bool blank, IsBlank());
  if (blank) return absl::OkStatus();
  return absl::AlreadyExistsError(absl::StrCat(
      file_.path(),
      label.has_value() ? " is a disk of another Segue cluster or node"
                        : " holds other data",
      "; pass --overwrite-disks to erase it"));
}

absl::StatusOr<bool> DiskFile::IsBlank() {
  ASSIGN_OR_RETURN(const int64_t size, file_.Size());
  const std::shared_ptr<char> buffer = TakeBuffer(kScanBytes);
  for (int64_t at = 0; at < size; at += kScanBytes) {
    if (!block_device_) {
      const off_t data = lseek(file_.descriptor(), at, SEEK_DATA);
      if (data < 0 && errno == ENXIO) break;
      at = std::max<int64_t>(at, data / kScanBytes * kScanBytes);
    } else if (at >= kDeviceEndBytes) {
      at = std::max(at, (size - kDeviceEndBytes) / kScanBytes * kScanBytes);
    }
    const ssize_t length =
        pread(file_.descriptor(), buffer.get(), kScanBytes, at);
    if (length < 0)
      return ErrnoStatus(absl::StrCat("cannot read ", file_.path()));
    if (std::any_of(buffer.get(), buffer.get() + length,
                    [](char byte) { return byte != 0; })) {
      return false;
    }
  }
  return true;
}

absl::StatusOr<int64_t> DiskFile::EnsureSize(int64_t bytes, bool preallocate) {
  ASSIGN_OR_RETURN(int64_t size, file_.Size());
  if (size < kMinDiskBytes && !block_device_) {
    const int descriptor = file_.descriptor();
    const bool sized =
        (preallocate && fallocate(descriptor, 0, 0, bytes) == 0) ||
        ((!preallocate || errno == EOPNOTSUPP) &&
         ftruncate(descriptor, bytes) == 0);
    if (!sized) {
      absl::Status failure = ErrnoStatus(
          absl::StrCat("cannot give ", file_.path(), " ", bytes, " bytes"));
      // Gives back what a partial allocation took.
      std::ignore = ftruncate(descriptor, size);
      return failure;
    }
    size = bytes;
  }
  if (size < kMinDiskBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat(file_.path(), " is too small; a disk needs 1 MiB"));
  }
  return size / kSectorBytes * kSectorBytes;
}

absl::Status DiskFile::Read(int64_t offset, absl::Span<char> into) {
  RETURN_IF_ERROR(file_.ReadAt(offset, into));
  if (evict_after_reading_) {
    posix_fadvise(file_.descriptor(), offset, static_cast<off_t>(into.size()),
                  POSIX_FADV_DONTNEED);
  }
  return absl::OkStatus();
}

absl::Status DiskFile::Write(int64_t offset, absl::string_view bytes) {
  return file_.WriteAt(offset, bytes);
}

}  // namespace segue
