// A RecordStore in etcd, which only the leader can write.
#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "coordinator/ha/etcd/client.h"
#include "coordinator/ha/etcd/lease.h"
#include "coordinator/ha/etcd/space.h"

namespace segue::etcd {

// For the holder of the leader key, which etcd created at `leader_revision`.
// Creates the store if there is none, and finishes or discards a large write
// that the last leader left.
//
// etcd applies a write only while that key stands, and at most once however
// often it is sent. A write whose fate cannot be learnt ends the lease, so that
// nobody leads on with a copy in memory that may differ from the store.
absl::StatusOr<std::unique_ptr<RecordStore>> OpenStore(
    Client& client, const SpaceMonitor& space, std::shared_ptr<Lease> lease,
    int64_t leader_revision, const RecordStore::Format& format);

// Whether there is a store; an error if OpenStore() would refuse it. Changes
// nothing.
absl::StatusOr<bool> FindStore(Client& client,
                               const RecordStore::Format& format,
                               const RetryPolicy& retry);

}  // namespace segue::etcd
