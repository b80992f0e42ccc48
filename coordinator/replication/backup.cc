#include "coordinator/replication/backup.h"

#include <string>

#include "absl/strings/match.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr size_t kBackupPageBytes = 2 << 20;
// The largest message that gRPC is set to carry.
constexpr size_t kUnpagedBytes = 64 << 20;

}  // namespace

absl::StatusOr<v1::BackupResponse> BackUpCatalog(
    const RecordStore& store, const v1::BackupRequest& request) {
  v1::BackupResponse response;
  v1::CatalogBackup& backup = *response.mutable_backup();
  size_t bytes = 0;
  const absl::Status scanned = store.ScanFrom(
      "", request.page(), [&](absl::string_view key, absl::string_view value) {
        if (request.paged() && bytes >= kBackupPageBytes) {
          response.set_next_page(std::string(key));
          return absl::CancelledError("the page is full");
        }
        v1::CatalogBackup::Record& record = *backup.add_records();
        record.set_key(std::string(key));
        record.set_value(std::string(value));
        if ((bytes += record.ByteSizeLong()) > kUnpagedBytes) {
          return absl::ResourceExhaustedError(
              "the catalog is too large for one message; ask for it in pages, "
              "as `segue backup` of this release does");
        }
        return absl::OkStatus();
      });
  if (response.next_page().empty()) RETURN_IF_ERROR(scanned);
  return response;
}

absl::Status BackupContents::Add(const v1::CatalogBackup& part,
                                 const ClusterState& cluster) {
  for (const v1::CatalogBackup::Record& record : part.records()) {
    if (record.key() == kClusterKey) {
      ASSIGN_OR_RETURN(const auto from,
                       ParseRecord<v1::ClusterRecord>(record.value()));
      if (from.id() != cluster.members.cluster().id()) {
        return absl::FailedPreconditionError(
            "the backup is of another cluster");
      }
    } else if (absl::StartsWith(record.key(), kClipKeyPrefix)) {
      ASSIGN_OR_RETURN(const auto clip, ParseRecord<v1::Clip>(record.value()));
      clips.AddBackedUp(clip);
    } else if (!absl::StartsWith(record.key(), kDiskKeyPrefix)) {
      others.emplace_back(record.key(), record.value());
    }
  }
  return absl::OkStatus();
}

}  // namespace segue
