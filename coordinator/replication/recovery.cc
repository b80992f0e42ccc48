#include "coordinator/replication/recovery.h"

#include "absl/strings/match.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

struct Unpacked {
  Inventory clips;
  // Stories and the like, where the store lacks them.
  RecordStore::Changes others;
};

absl::StatusOr<Unpacked> Unpack(const ClusterState& cluster,
                                const v1::CatalogBackup& backup) {
  Unpacked unpacked;
  for (const v1::CatalogBackup::Record& record : backup.records()) {
    if (record.key() == kClusterKey) {
      ASSIGN_OR_RETURN(const auto from,
                       ParseRecord<v1::ClusterRecord>(record.value()));
      if (from.id() != cluster.members.cluster().id()) {
        return absl::FailedPreconditionError(
            "the backup is of another cluster");
      }
    } else if (absl::StartsWith(record.key(), kClipKeyPrefix)) {
      ASSIGN_OR_RETURN(const auto clip, ParseRecord<v1::Clip>(record.value()));
      unpacked.clips.AddBackedUp(clip);
    } else if (!absl::StartsWith(record.key(), kDiskKeyPrefix) &&
               absl::IsNotFound(cluster.store.Get(record.key()).status())) {
      unpacked.others.emplace_back(record.key(), record.value());
    }
  }
  return unpacked;
}

absl::StatusOr<v1::RecoverResponse> Finish(ClusterState& cluster,
                                           const RecordStore::Changes& others,
                                           const Reconciled& found) {
  RETURN_IF_ERROR(cluster.store.Write(others));
  RETURN_IF_ERROR(cluster.members.MarkRecovered(found.unaccounted));
  v1::RecoverResponse response;
  response.set_clips(cluster.catalog.count());
  response.set_added_clips(found.added_clips);
  response.set_unfinished_puts(found.unfinished_puts);
  for (const std::string& name : found.incomplete_clips) {
    response.add_incomplete_clips(name);
  }
  for (const std::string& name : found.discarded_clips) {
    response.add_discarded_clips(name);
  }
  return response;
}

}  // namespace

absl::StatusOr<v1::CatalogBackup> BackUpCatalog(const RecordStore& store) {
  v1::CatalogBackup backup;
  RETURN_IF_ERROR(
      store.Scan("", [&](absl::string_view key, absl::string_view value) {
        v1::CatalogBackup::Record& record = *backup.add_records();
        record.set_key(std::string(key));
        record.set_value(std::string(value));
        return absl::OkStatus();
      }));
  return backup;
}

void RecoverCatalog(
    ClusterState& cluster, MaintenanceEnv& env, const v1::CatalogBackup& backup,
    Incomplete incomplete,
    std::function<void(absl::StatusOr<v1::RecoverResponse>)> done) {
  absl::StatusOr<Unpacked> unpacked = Unpack(cluster, backup);
  if (!unpacked.ok()) return done(unpacked.status());
  TakeStock(env, std::move(unpacked->clips), incomplete,
            [&cluster, others = std::move(unpacked->others),
             done = std::move(done)](const absl::StatusOr<Reconciled>& found) {
              if (!found.ok()) return done(found.status());
              done(Finish(cluster, others, *found));
            });
}

}  // namespace segue
