// Asks the disks what they hold, and makes the catalog agree. Pure but for its
// Site.
#pragma once

#include <functional>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/reconcile.h"

namespace segue {

// `known` has what a backup says, if there is one. By the time that `done`
// runs, the result's changes have been written. See Reconcile() for the rest.
void TakeStock(MaintenanceEnv& env, Inventory known, Incomplete incomplete,
               std::function<void(absl::StatusOr<Reconciled>)> done);

}  // namespace segue
