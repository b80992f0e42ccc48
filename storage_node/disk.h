// One disk of a storage node.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/disk_model.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/chunk_store.h"
#include "storage_node/disk_arm.h"
#include "storage_node/disk_file.h"

namespace segue {

struct DiskOptions {
  DiskModel model;
  int64_t block_bytes = 0;
  // For a file that is made or found empty.
  int64_t size_bytes = 0;
  // Formats a disk that holds other data, in place of refusing it.
  bool overwrite = false;
};

class Disk {
 public:
  // Opens a disk that the index knows, or formats one that is missing or blank.
  // Anything else is refused untouched.
  static absl::StatusOr<std::unique_ptr<Disk>> Open(const std::string& path,
                                                    RecordStore& index,
                                                    const DiskOptions& options);

  // These check the request and queue it. `done` runs once, here or on the
  // disk's thread. The result, if any, can be passed to arm().Cancel().
  std::shared_ptr<DiskJob> Read(
      const v1::ReadRequest& request,
      std::function<void(absl::StatusOr<absl::Cord>)> done);
  std::shared_ptr<DiskJob> Write(const v1::WriteRequest& request,
                                 const absl::Cord& data,
                                 std::function<void(absl::Status)> done);

  // A slow disk gets no reads, so it needs some of its own to show that it has
  // recovered. Call this now and then.
  void ProbeIfSlow();
  // Writes the label again if it has rotted.
  absl::Status MendLabel();

  v1::DiskReport Report() const;
  uint64_t serial() const { return label_.serial(); }
  const std::string& path() const { return path_; }
  ChunkStore& chunks() { return *chunks_; }
  DiskArm& arm() { return arm_; }

 private:
  Disk(std::string path, std::unique_ptr<DiskFile> file, v1::DiskLabel label,
       std::unique_ptr<ChunkStore> chunks, const DiskOptions& options);

  const std::string path_;
  const int64_t block_bytes_;
  const std::unique_ptr<DiskFile> file_;
  const v1::DiskLabel label_;
  const std::unique_ptr<ChunkStore> chunks_;
  DiskArm arm_;
};

// The index's key for a v1::IndexedDisk.
std::string IndexedDiskKey(uint64_t serial);

}  // namespace segue
