// One disk of a storage node.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/synchronization/mutex.h"
#include "common/metrics/histogram.h"
#include "common/model/disk_model.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/chunks/chunk_store.h"
#include "storage_node/io/disk_file.h"
#include "storage_node/io/disk_worker.h"

namespace segue {

struct DiskOptions {
  DiskModel model;
  int64_t block_bytes = 0;
  // For a file that is made or found empty.
  int64_t size_bytes = 0;
  // Formats a disk that holds other data, in place of refusing it.
  bool overwrite = false;
};

// Of the reads that have succeeded since the disk was opened.
struct ReadCounts {
  // From arrival to end, by Urgency.
  std::array<Histogram, 4> latency = {
      Histogram::ForLatency(), Histogram::ForLatency(), Histogram::ForLatency(),
      Histogram::ForLatency()};
  int64_t bytes = 0;
};

class Disk {
 public:
  // Opens a disk that the index knows, or formats one that is missing or blank.
  // Anything else is refused untouched. A real disk that has not been measured
  // is measured now, which takes up to a few seconds.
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
  ReadCounts read_counts() const;
  uint64_t serial() const { return label_.serial(); }
  const std::string& path() const { return path_; }
  ChunkStore& chunks() { return *chunks_; }
  DiskWorker& arm() { return arm_; }

 private:
  Disk(std::string path, std::unique_ptr<DiskFile> file, v1::DiskLabel label,
       std::unique_ptr<ChunkStore> chunks, const DiskOptions& options);

  void CountRead(Urgency urgency, int64_t bytes, absl::Time arrival);

  const std::string path_;
  // Zero for a disk that is modelled, or could not be measured.
  const absl::Duration calibrated_read_time_;
  const int64_t block_bytes_;
  const std::unique_ptr<DiskFile> file_;
  const v1::DiskLabel label_;
  const std::unique_ptr<ChunkStore> chunks_;
  mutable absl::Mutex counts_mutex_;
  ReadCounts counts_ ABSL_GUARDED_BY(counts_mutex_);
  DiskWorker arm_;
};

// The index's key for a v1::IndexedDisk.
std::string IndexedDiskKey(uint64_t serial);

}  // namespace segue
