// Logs what an operator would want to know has changed in the cluster.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>

#include "absl/time/time.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// Each change is logged once. Stalls and refusals are summed over ten seconds.
class ClusterEventLog {
 public:
  // Call about once a second.
  void Review(const v1::GetStatusResponse& status, int64_t ended_streams,
              absl::Time now);

 private:
  void ReviewNodes(const v1::GetStatusResponse& status);
  void ReviewDisks(const v1::GetStatusResponse& status);
  void ReviewCopies(const v1::GetStatusResponse& status);
  void ReviewViewers(const v1::GetStatusResponse& status, absl::Time now);

  std::map<std::string, bool> nodes_up_;
  std::map<uint32_t, std::string> disk_states_;
  std::set<std::string> damaged_clips_;
  bool needs_recovery_ = false;
  bool lacking_copies_ = false;
  bool blocked_ = false;
  int64_t ended_streams_ = 0;
  // Each network node's counters as last reported on.
  std::map<std::string, v1::ViewerReport> viewers_;
  absl::Time quiet_until_ = absl::InfinitePast();
};

}  // namespace segue
