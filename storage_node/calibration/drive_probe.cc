#include "storage_node/calibration/drive_probe.h"

#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/runtime/file.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

// The scratch file takes a tenth of the free space, up to this. The wider it
// is, the more its seeks are like those over the whole drive.
constexpr int64_t kMaxScratchBytes = int64_t{32} << 30;
constexpr size_t kMaxRanges = 1 << 14;

class UncachedFile final : public Device {
 public:
  explicit UncachedFile(File file)
      : file_(std::move(file)),
        direct_(fcntl(file_.descriptor(), F_SETFL, O_DIRECT) == 0) {}

  absl::Status Read(int64_t offset, absl::Span<char> into) override {
    if (!direct_) {
      posix_fadvise(file_.descriptor(), offset, static_cast<off_t>(into.size()),
                    POSIX_FADV_DONTNEED);
    }
    return file_.ReadAt(offset, into);
  }
  absl::Status Write(int64_t offset, absl::string_view bytes) override {
    return file_.WriteAt(offset, bytes);
  }
  absl::Status Sync() override { return file_.Sync(); }

  const File& file() const { return file_; }
  bool direct() const { return direct_; }

 private:
  const File file_;
  const bool direct_;
};

// Nullopt if the file system does not show a file's extents.
std::optional<std::vector<ByteRange>> WrittenExtents(const File& file,
                                                     int64_t size) {
  constexpr uint32_t kBatch = 256;
  std::vector<uint64_t> memory(
      (sizeof(fiemap) + kBatch * sizeof(fiemap_extent)) / sizeof(uint64_t));
  auto* const map = reinterpret_cast<fiemap*>(memory.data());
  std::vector<ByteRange> ranges;
  for (int64_t at = 0; at < size && ranges.size() < kMaxRanges;) {
    map->fm_start = at;
    map->fm_length = size - at;
    map->fm_flags = FIEMAP_FLAG_SYNC;
    map->fm_extent_count = kBatch;
    if (ioctl(file.descriptor(), FS_IOC_FIEMAP, map) != 0) return std::nullopt;
    if (map->fm_mapped_extents == 0) break;
    for (const fiemap_extent& extent :
         absl::MakeConstSpan(map->fm_extents, map->fm_mapped_extents)) {
      const auto begin = static_cast<int64_t>(extent.fe_logical);
      at = std::min(size, begin + static_cast<int64_t>(extent.fe_length));
      if ((extent.fe_flags & FIEMAP_EXTENT_UNWRITTEN) != 0) continue;
      if (ranges.empty() ||
          ranges.back().offset + ranges.back().length != begin) {
        ranges.push_back({begin, 0});
      }
      ranges.back().length = at - ranges.back().offset;
    }
  }
  return ranges;
}

std::vector<ByteRange> WrittenRanges(const File& file, int64_t size) {
  if (auto extents = WrittenExtents(file, size)) return *std::move(extents);
  // SEEK_DATA is the fallback, as it reports unwritten space as data once that
  // is in the page cache.
  std::vector<ByteRange> ranges;
  for (int64_t at = 0; at < size && ranges.size() < kMaxRanges;) {
    const off_t data = lseek(file.descriptor(), at, SEEK_DATA);
    if (data < 0 && errno == ENXIO) break;
    if (data < 0) return {{0, size}};
    at = lseek(file.descriptor(), data, SEEK_HOLE);
    if (at <= data) at = size;
    ranges.push_back({data, at - data});
  }
  return ranges;
}

absl::StatusOr<File> MakeScratch(const std::string& folder, int64_t bytes) {
  const std::string path =
      absl::StrCat(folder, "/.segue-calibrate-", RandomToken());
  absl::StatusOr<File> file = File::Open(path, O_RDWR | O_CREAT | O_EXCL);
  if (!file.ok()) {
    return absl::Status(
        file.status().code(),
        absl::StrCat(
            file.status().message(),
            "; without leave to write there, name a large file in it"));
  }
  if (unlink(path.c_str()) != 0) {
    return ErrnoStatus(absl::StrCat("cannot remove ", path));
  }
  const int descriptor = file->descriptor();
  if (fallocate(descriptor, 0, 0, bytes) != 0 &&
      (errno != EOPNOTSUPP || ftruncate(descriptor, bytes) != 0)) {
    return ErrnoStatus(absl::StrCat("cannot make a scratch file of ",
                                    FormatBytes(bytes), " in ", folder));
  }
  return file;
}

// Adds advice to the error that there is too little data to measure.
absl::Status Explain(const absl::Status& status, const std::string& path,
                     absl::string_view advice) {
  if (!absl::IsFailedPrecondition(status)) return status;
  return absl::FailedPreconditionError(
      absl::StrCat(path, ": ", status.message(), "; ", advice));
}

absl::Status ProbeFolder(const std::string& path, int64_t free_bytes,
                         const CalibrationOptions& options, DriveProbe& probe) {
  probe.span_bytes =
      std::clamp(free_bytes / 10, kSectorBytes, kMaxScratchBytes);
  ASSIGN_OR_RETURN(File scratch, MakeScratch(path, probe.span_bytes));
  UncachedFile device(std::move(scratch));
  probe.direct = device.direct();
  const absl::StatusOr<Calibration> calibration =
      CalibrateByWriting(device, {0, probe.span_bytes}, options);
  RETURN_IF_ERROR(Explain(calibration.status(), path,
                          "it is nearly full, so name a large file in it"));
  probe.calibration = *calibration;
  return absl::OkStatus();
}

absl::Status ProbeInPlace(const std::string& path,
                          const CalibrationOptions& options,
                          DriveProbe& probe) {
  ASSIGN_OR_RETURN(File opened, File::Open(path, O_RDONLY));
  UncachedFile device(std::move(opened));
  probe.direct = device.direct();
  ASSIGN_OR_RETURN(const int64_t size, device.file().Size());
  const bool is_file = probe.kind == DriveProbe::Kind::kFile;
  const std::vector<ByteRange> ranges = is_file
                                            ? WrittenRanges(device.file(), size)
                                            : std::vector{ByteRange{0, size}};
  const absl::StatusOr<Calibration> calibration =
      CalibrateByReading(device, ranges, options);
  RETURN_IF_ERROR(
      Explain(calibration.status(), path,
              is_file ? "only written parts of a file count, so name its folder"
                      : "the device is too small"));
  probe.calibration = *calibration;
  probe.span_bytes =
      ranges.back().offset + ranges.back().length - ranges.front().offset;
  if (!is_file) probe.capacity_bytes = size;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<DriveProbe> ProbeDrive(const std::string& path,
                                      const CalibrationOptions& options) {
  struct stat info {};
  struct statvfs space {};
  if (stat(path.c_str(), &info) != 0 || statvfs(path.c_str(), &space) != 0) {
    return ErrnoStatus(absl::StrCat("cannot open ", path));
  }
  DriveProbe probe{.capacity_bytes =
                       static_cast<int64_t>(space.f_blocks * space.f_frsize)};
  if (S_ISDIR(info.st_mode)) {
    probe.kind = DriveProbe::Kind::kFolder;
    RETURN_IF_ERROR(
        ProbeFolder(path, static_cast<int64_t>(space.f_bavail * space.f_frsize),
                    options, probe));
  } else if (S_ISBLK(info.st_mode) || S_ISREG(info.st_mode)) {
    if (S_ISBLK(info.st_mode)) probe.kind = DriveProbe::Kind::kDevice;
    RETURN_IF_ERROR(ProbeInPlace(path, options, probe));
  } else {
    return absl::InvalidArgumentError(
        absl::StrCat(path, " is not a folder, a file or a block device"));
  }
  return probe;
}

}  // namespace segue
