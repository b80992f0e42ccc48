// Finds a storage node's disks among the paths that it was given, and owns
// them.
//
// A disk is known by the serial on its label, at whichever path it is. For each
// disk that is expected and not found, one path without a known disk is held
// back, since the drive may only be unmounted. The other paths are new disks.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/records.pb.h"
#include "storage_node/service/disk.h"

namespace segue {

// Safe to use from several threads. A disk stays open once it has been found.
class DiskFinder {
 public:
  // Trouble with a new disk is an error. An expected disk that cannot be opened
  // is reported as failed, and the rest serve. `index` must outlive the result.
  static absl::StatusOr<std::unique_ptr<DiskFinder>> Open(
      RecordStore& index, const std::vector<std::string>& paths,
      const DiskOptions& options);

  // Tries again the paths that have no open disk, and formats the drives that
  // the operator has replaced. It may block for seconds. Call it periodically,
  // from one thread.
  void Retry();

  // Stores the ids that the coordinator gave to the disks in `sent`, in one
  // write with `others`, and notes which of the disks are retired or replaced.
  absl::Status Join(const v1::HeartbeatRequest& sent,
                    const v1::HeartbeatResponse& response,
                    RecordStore::Changes others);

  // Reports the open disks, and as failed those that are expected and not open.
  void AddReports(v1::HeartbeatRequest& beat) const;
  // Null unless that disk is open.
  Disk* Find(uint32_t id) const;
  std::vector<Disk*> OpenDisks() const;

 private:
  struct Path {
    // As it was given: a folder, a file or a block device.
    std::string name;
    std::unique_ptr<Disk> disk;
    // Without a disk: why not, and the serial that it is held for, or 0.
    absl::Status failure;
    uint64_t held_for = 0;
  };
  using Opener = decltype(&Disk::Open);

  DiskFinder(RecordStore& index, DiskOptions options)
      : index_(index), options_(std::move(options)) {}

  absl::Status LoadRecords();
  absl::Status Search(bool starting);
  // These take and return positions in `paths_`.
  std::vector<size_t> UnopenedPaths() const;
  std::vector<size_t> PathsToFormat(bool starting) const;
  absl::Status OpenPaths(const std::vector<size_t>& positions, Opener open);
  absl::Status Install(size_t position, std::unique_ptr<Disk> disk);
  // Holds a path for each absent disk, and stops expecting retired ones.
  absl::Status HoldPaths();
  void LogNewFailures();
  absl::Status Store(const std::vector<v1::IndexedDisk>& records,
                     RecordStore::Changes others = {})
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_);

  bool IsOpen(uint64_t serial) const ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  // The records of the disks that are expected and not open.
  std::vector<v1::IndexedDisk> AbsentDisks() const
      ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  v1::DiskReport AbsenceReport(const v1::IndexedDisk& record) const
      ABSL_SHARED_LOCKS_REQUIRED(mutex_);

  RecordStore& index_;
  const DiskOptions options_;
  // The failures that were logged by the latest search.
  std::set<std::string> logged_;
  // Held across writes to the index, so that reads need not wait for those.
  absl::Mutex writer_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable absl::Mutex mutex_;
  std::vector<Path> paths_ ABSL_GUARDED_BY(mutex_);
  // These three go by serial.
  std::map<uint64_t, v1::IndexedDisk> records_ ABSL_GUARDED_BY(mutex_);
  std::set<uint64_t> retired_ ABSL_GUARDED_BY(mutex_);
  std::set<uint64_t> replaced_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
