// Decides whether a heartbeat says only what its sender's certificate entitles
// it to say, so that no node can pose as another or do another role's work.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/kv/record_store.h"
#include "common/security/certificate.h"
#include "coordinator/membership/membership.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// One machine's certificate serves several nodes, whose names differ from its
// own. So a node's name belongs to the holder of the certificate that
// registered it, where the holder is the name in the certificate and outlasts
// renewals. A certificate that bears the node's own name takes precedence.
//
// Use it on one thread.
class HeartbeatAuthorizer {
 public:
  HeartbeatAuthorizer(RecordStore& store, const Membership& members)
      : store_(store), members_(members) {}

  absl::Status Load();

  // PermissionDenied, with the cause, if `caller` may not send this heartbeat.
  absl::Status Check(const v1::HeartbeatRequest& heartbeat,
                     const security::Certificate& caller, absl::Time now);
  // Must be called for each heartbeat that the cluster has accepted.
  absl::Status Record(const v1::HeartbeatRequest& heartbeat,
                      const security::Certificate& caller, absl::Time now);

 private:
  // A claim that lapses when its holder stops sending heartbeats.
  struct Lease {
    std::string holder;
    absl::Time expires;
  };

  absl::Status CheckName(const std::string& node,
                         const security::Certificate& caller,
                         absl::Time now) const;

  RecordStore& store_;
  const Membership& members_;
  // The stored holder of each node that has offered disks, by the node's name.
  std::map<std::string, std::string> holders_;
  // By name, for every node.
  std::map<std::string, Lease> node_leases_;
  // By serial number. A disk may move to another machine once its node is down.
  std::map<uint64_t, Lease> disk_leases_;
  absl::Time next_expiry_check_ = absl::InfinitePast();
};

}  // namespace segue
