// Takes the leader, or all of etcd, from a local cluster, and measures what
// follows.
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
  // Until a new leader had started a stream on every network node: from the
  // fault or, for cut-off-etcd, from its end.
  absl::Duration admitting_after;
  WriteAudit::Findings writes;
};

class LeaderFault {
 public:
  static constexpr std::array kNames = {"kill-leader", "freeze-leader",
                                        "cut-off-leader", "cut-off-etcd"};

  // For a cut, it restarts the coordinators so that each reaches etcd through
  // relays in this process.
  static absl::StatusOr<std::unique_ptr<LeaderFault>> Prepare(
      Connection& cluster, const std::string& name);
  // Leaves the cluster as it was.
  ~LeaderFault();

  // Injects the fault and returns whom it struck. A thread of its own undoes
  // it after `lasting`, or later if the leader has not been deposed by then.
  absl::StatusOr<std::string> Begin(absl::Duration lasting);
  // Once, after that.
  absl::StatusOr<Failover> Wait() { return outcome_.get(); }

 private:
  LeaderFault(Connection& cluster, std::string name)
      : cluster_(cluster), name_(std::move(name)) {}

  absl::Status PutRelaysIn();
  void Hold(Relay::Hold hold);
  absl::Status Undo();
  absl::StatusOr<Failover> Follow(absl::Time injected);
  absl::Status AwaitAdmission();

  Connection& cluster_;
  const std::string name_;
  LocalCluster local_;
  // By coordinator.
  std::map<std::string, std::vector<std::unique_ptr<Relay>>> relays_;
  LocalNode leader_;
  uint64_t epoch_ = 0;
  absl::Duration lasting_;
  std::unique_ptr<WriteAudit> audit_;
  std::future<absl::StatusOr<Failover>> outcome_;
};

}  // namespace segue
