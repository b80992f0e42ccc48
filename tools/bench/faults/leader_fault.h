// Kills, freezes or partitions a local cluster's leader, or cuts off etcd, and
// measures the failover.
#pragma once

#include <array>
#include <future>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/bench/faults/tcp_relay.h"
#include "tools/bench/faults/write_audit.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/connection.h"

namespace segue {

struct Failover {
  // The time until a new leader had started a stream on every network node. It
  // counts from the fault or, for cut-off-etcd, from the end of the fault.
  absl::Duration admitting_after;
  WriteAudit::Findings writes;
};

class LeaderFault {
 public:
  static constexpr std::array kNames = {"kill-leader", "freeze-leader",
                                        "cut-off-leader", "cut-off-etcd"};

  // For a cut-off fault, it restarts the coordinators so that each reaches etcd
  // through relays in this process.
  static absl::StatusOr<std::unique_ptr<LeaderFault>> Prepare(
      Connection& cluster, const std::string& name);
  // Leaves the cluster as it was.
  ~LeaderFault();

  // Injects the fault and returns its target's name. A thread of its own undoes
  // it after `lasting`, or later if the leader has not been deposed by then.
  absl::StatusOr<std::string> Begin(absl::Duration lasting);
  // Waits for the measurement. Call it once, after Begin().
  absl::StatusOr<Failover> Wait() { return outcome_.get(); }

 private:
  LeaderFault(Connection& cluster, std::string name)
      : cluster_(cluster), name_(std::move(name)) {}

  absl::Status InsertRelays();
  void Hold(TcpRelay::Hold hold);
  absl::Status Undo();
  absl::StatusOr<Failover> Follow(absl::Time injected);
  absl::Status AwaitAdmission();

  Connection& cluster_;
  const std::string name_;
  LocalCluster local_;
  // By coordinator.
  std::map<std::string, std::vector<std::unique_ptr<TcpRelay>>> relays_;
  LocalNode leader_;
  uint64_t epoch_ = 0;
  absl::Duration lasting_;
  std::unique_ptr<WriteAudit> audit_;
  std::future<absl::StatusOr<Failover>> outcome_;
};

}  // namespace segue
