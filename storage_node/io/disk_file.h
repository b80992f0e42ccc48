// A file or block device as a disk, and the label that marks it as Segue's.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"
#include "segue/v1/records.pb.h"
#include "storage_node/io/device.h"
#include "storage_node/io/read_ring.h"

namespace segue {

// Chunks are stored from this offset on. The label is in the first sector.
inline constexpr int64_t kFirstDataByte = 64 * 1024;

// The file that holds a disk's data: `path`, or in a folder `path`/segue.disk.
std::string DataFileOf(const std::string& path);
// Whether `file` is `path`, or is its data file should `path` be a folder. It
// goes by the names alone, since an unmounted drive takes its folders with it.
bool MayBeDataFileOf(const std::string& file, const std::string& path);

// Reads bypass the page cache. The file is locked against other processes.
class DiskFile final : public Device {
 public:
  // Changes nothing. NotFound if there is no such file. It waits briefly for
  // another process to release its lock.
  static absl::StatusOr<std::unique_ptr<DiskFile>> Open(
      const std::string& path);
  static absl::StatusOr<std::unique_ptr<DiskFile>> Create(
      const std::string& path);

  // Turns direct I/O off, so that the real drive does not slow a modelled one.
  void UsePageCache();

  // Opens a ring for reading this file, which must outlive it. Fails without
  // direct I/O, where each read must be followed by an eviction.
  absl::StatusOr<std::unique_ptr<ReadRing>> OpenRing(int slots) const;

  // Nullopt if the label is absent or damaged. A newer version is an error.
  absl::StatusOr<std::optional<v1::DiskLabel>> ReadLabel();
  absl::Status WriteLabel(const v1::DiskLabel& label);

  // Fails unless the disk holds only zeros. Only the ends of a block device are
  // read, since partition tables and file systems put their headers there.
  absl::Status CheckUnused();
  // Gives an empty file this size, and returns the usable size in any case.
  absl::StatusOr<int64_t> EnsureSize(int64_t bytes, bool preallocate);

  absl::Status Read(int64_t offset, absl::Span<char> into) override;
  absl::Status Write(int64_t offset, absl::string_view bytes) override;
  absl::Status Sync() override { return file_.Sync(); }

 private:
  DiskFile(File file, bool direct, bool block_device)
      : file_(std::move(file)),
        evict_after_reading_(!direct),
        block_device_(block_device) {}

  absl::StatusOr<bool> IsBlank();

  const File file_;
  // Drops what was read from the page cache, where there is no direct I/O.
  bool evict_after_reading_;
  const bool block_device_;
};

}  // namespace segue
