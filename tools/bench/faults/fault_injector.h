// Injects faults into a local cluster, and restores it afterwards.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/bench/faults/leader_fault.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/connection.h"

namespace segue {

struct FaultRecord {
  // From the start of the measurement.
  absl::Duration at;
  std::string what;
  // After a wipe: the time until every block had all its replicas again, and
  // the shortest time that the disks' spare capacity allowed.
  std::optional<absl::Duration> repaired_in;
  std::optional<absl::Duration> least_repair;
  std::optional<Failover> failover;
};

class FaultInjector {
 public:
  // The names of all faults, separated by commas.
  static std::string Names();
  static absl::Status CheckName(const std::string& name);

  // `name` is one fault, or "random" for one after another.
  FaultInjector(Connection& cluster, std::string name, uint64_t seed)
      : cluster_(cluster), name_(std::move(name)), random_(seed) {}

  // Call it first. Fails if the fault could destroy the last replica of a
  // block.
  absl::Status CheckSafe();
  // Call often during a measurement that lasts `length`.
  absl::Status Poll(absl::Duration elapsed, absl::Duration length);
  // Waits for a failover to be measured. DataLoss if it mishandled a write.
  absl::Status AwaitFailover();
  // Undoes what is still in force, and waits for repair.
  absl::Status Restore();

  const std::vector<FaultRecord>& records() const { return records_; }

 private:
  absl::Status Inject(const std::string& name, absl::Duration elapsed);
  absl::Status InjectIntoDisk(const std::string& name, const LocalNode& node);
  absl::Status Wipe(const LocalNode& node);
  absl::Status Restart() const;

  Connection& cluster_;
  const std::string name_;
  std::mt19937_64 random_;
  std::vector<FaultRecord> records_;
  std::function<absl::Status()> undo_;
  absl::Duration undo_at_ = absl::InfiniteDuration();
  absl::Duration next_at_;
  bool repairing_ = false;
  std::unique_ptr<LeaderFault> leader_fault_;
};

}  // namespace segue
