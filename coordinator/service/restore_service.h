// Answers Admin.Restore: gathers the parts of a backup, and after the last one
// recovers the catalog with them.
#pragma once

#include <cstdint>

#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "coordinator/replication/backup.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance_env.h"
#include "segue/v1/admin.pb.h"

namespace segue {

// Holds the parts of one backup at a time. Use it only on the cluster's loop.
class RestoreService {
 public:
  RestoreService(rpc::Server& server, ClusterState& cluster,
                 MaintenanceEnv& env);

 private:
  void Restore(const v1::RestoreRequest& request,
               const rpc::Responder<v1::RestoreResponse>& respond);
  // Ends the session, and returns what it has gathered.
  BackupContents TakeContents();

  ClusterState& cluster_;
  MaintenanceEnv& env_;
  // 0 unless more parts are expected.
  uint64_t session_ = 0;
  BackupContents contents_;
  Timer expiry_;
};

}  // namespace segue
