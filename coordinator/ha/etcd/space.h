// Keeps etcd from filling up, notices when it has, and makes room again.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "absl/time/time.h"
#include "coordinator/ha/etcd/client.h"

namespace segue::etcd {

// A leader's care of etcd's space. By default etcd keeps every revision until
// it reaches its quota, and then refuses writes until its alarm is cleared.
class SpaceMonitor {
 public:
  explicit SpaceMonitor(Client& client) : client_(client) {}

  // Looks for the alarm about once a second, and compacts away the revisions
  // that are older than Options::history. Call it often, from one thread.
  void Poll(const RetryPolicy& retry);
  // An error while etcd is full, or the latest compaction has failed. Does not
  // wait, and is safe on any thread.
  absl::Status CheckHealth() const;

 private:
  void Compact(int64_t revision, const RetryPolicy& retry);

  Client& client_;
  absl::Time polled_at_ = absl::InfinitePast();
  // etcd's revision at `noted_at_`, up to which the next compaction goes.
  int64_t noted_revision_ = 0;
  absl::Time noted_at_ = absl::InfinitePast();
  mutable absl::Mutex mutex_;
  bool full_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Status compaction_ ABSL_GUARDED_BY(mutex_);
};

// The size of one member's database, around ReclaimSpace().
struct ReclaimedMember {
  std::string endpoint;
  int64_t bytes_before = 0;
  int64_t bytes_after = 0;
};

// Discards every old revision, defragments each member in turn and clears the
// alarm. It changes no key, and needs no leader. ResourceExhausted if the
// current keys alone fill the quota.
absl::StatusOr<std::vector<ReclaimedMember>> ReclaimSpace(
    const Options& options);

}  // namespace segue::etcd
