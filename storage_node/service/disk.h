// One disk of a storage node: turns read and write requests into queued jobs.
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
  // The size to give to a data file that is new or empty.
  int64_t size_bytes = 0;
  // Formats a disk that holds other data, in place of refusing it.
  bool overwrite = false;
};

// Counts the reads that have succeeded since the disk was opened.
struct ReadCounts {
  // The time from a read's arrival to its end, indexed by Urgency.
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
  // The same, but it formats nothing: NotFound unless the index knows the
  // label.
  static absl::StatusOr<std::unique_ptr<Disk>> OpenKnown(
      const std::string& path, RecordStore& index, const DiskOptions& options);

  // These check the request and queue it. `done` runs once, either inline or on
  // the disk's thread. A result that is not null can go to worker().Cancel().
  //
  // A read with `on_part` is answered in parts: that gets all but the last, in
  // order, and `done` gets the last or an error.
  std::shared_ptr<DiskJob> Read(
      const v1::ReadRequest& request,
      std::function<void(absl::StatusOr<absl::Cord>)> done,
      std::function<void(absl::Cord)> on_part = nullptr);
  std::shared_ptr<DiskJob> Write(const v1::WriteRequest& request,
                                 const absl::Cord& data,
                                 std::function<void(absl::Status)> done);

  // A slow disk is sent no reads, so this reads a block to find out whether it
  // has recovered. Call it periodically.
  void ProbeIfSlow();
  // Writes the label again if it can no longer be read.
  absl::Status RepairLabel();

  v1::DiskReport Report() const;
  ReadCounts read_counts() const;
  uint64_t serial() const { return label_.serial(); }
  const std::string& path() const { return path_; }
  ChunkStore& chunks() { return *chunks_; }
  DiskWorker& worker() { return worker_; }

 private:
  Disk(std::string path, std::unique_ptr<DiskFile> file, v1::DiskLabel label,
       std::unique_ptr<ChunkStore> chunks, const DiskOptions& options);

  static absl::StatusOr<std::unique_ptr<Disk>> Load(
      const std::string& path, std::unique_ptr<DiskFile> file,
      const v1::DiskLabel& label, RecordStore& index,
      const DiskOptions& options);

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
  DiskWorker worker_;
};

// The index's key for a v1::IndexedDisk.
std::string IndexedDiskKey(uint64_t serial);

}  // namespace segue
