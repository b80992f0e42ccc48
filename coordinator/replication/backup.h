// Reads the catalog's records for a backup, and takes in the parts of a backup
// that is being restored.
#pragma once

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/reconcile.h"
#include "segue/v1/admin.pb.h"

namespace segue {

// The catalog may change between pages. That does no harm, since no record
// refers to another and a restore checks each clip against the disks.
absl::StatusOr<v1::BackupResponse> BackUpCatalog(
    const RecordStore& store, const v1::BackupRequest& request);

// What a recovery takes from a backup.
struct BackupContents {
  // FailedPrecondition if the backup is of another cluster.
  absl::Status Add(const v1::CatalogBackup& part, const ClusterState& cluster);

  Inventory clips;
  // The records that no disk or node can supply, such as stories.
  RecordStore::Changes others;
};

}  // namespace segue
