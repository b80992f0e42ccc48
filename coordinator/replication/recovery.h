// Rebuilds the catalog from the disks and a backup.
#pragma once

#include <functional>

#include "coordinator/replication/backup.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/reconcile.h"
#include "segue/v1/admin.pb.h"

namespace segue {

// Asks every disk that answers what it holds, and makes the catalog agree. The
// disks are the authority on clips; `backup`, which may be empty, adds the
// rest, such as stories. Safe on a sound catalog, and safe to repeat.
void RecoverCatalog(
    ClusterState& cluster, MaintenanceEnv& env, BackupContents backup,
    Incomplete incomplete,
    std::function<void(absl::StatusOr<v1::RecoverResponse>)> done);

// The part of RecoverCatalog() that concerns clips. The changes have been
// written by the time that `done` runs, and are left out of its result.
void RecoverClips(Catalog& catalog, MaintenanceEnv& env, Inventory backed_up,
                  Incomplete incomplete,
                  std::function<void(absl::StatusOr<Reconciled>)> done);

}  // namespace segue
