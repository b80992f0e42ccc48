// Writes to the catalog throughout a failover, and then checks that no write
// was lost and that the deposed leader made none.
#pragma once

#include <atomic>
#include <cstdint>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "tools/cluster/connection.h"

namespace segue {

// The writes are tiny scratch clips. Each coordinator is offered its own,
// whether it leads or not, so a deposed leader has every chance to take one.
class WriteAudit {
 public:
  struct Findings {
    int64_t acknowledged = 0;
    // Acknowledged, and not in the store.
    int64_t lost = 0;
    // Acknowledged or stored by the old leader, unknown to its successor.
    int64_t by_old_leader = 0;
  };

  // `old_leader` is the address of the one that leads now, in `epoch`.
  WriteAudit(Connection& cluster, const std::vector<std::string>& coordinators,
             const std::string& old_leader, uint64_t epoch);
  // Removes the clips.
  ~WriteAudit();

  // The name of an acknowledged clip, or empty if there is none yet.
  std::string AnyClip() const;
  // Records which clips the new leader inherited. Call it once there is one.
  absl::Status OnTakeover(Connection& successor);
  // Stops writing, and reads the store itself.
  absl::StatusOr<Findings> Finish();

 private:
  void Write(const std::string& coordinator, const std::string& prefix);
  void StopWriting();

  Connection& cluster_;
  const uint64_t old_epoch_;
  // The prefix of all clip names, and of those that are sent to the old leader.
  const std::string prefix_;
  const std::string old_prefix_;
  mutable absl::Mutex mutex_;
  std::set<std::string> acknowledged_ ABSL_GUARDED_BY(mutex_);
  // Inherited by the successor, or written in a later epoch.
  std::set<std::string> legitimate_ ABSL_GUARDED_BY(mutex_);
  std::atomic<bool> stopping_ = false;
  std::vector<std::jthread> writers_;
};

}  // namespace segue
