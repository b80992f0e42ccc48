#include "coordinator/recovery.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/status.h"
#include "coordinator/reconcile.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

constexpr absl::Duration kPageTimeout = absl::Minutes(1);

class Recovery : public std::enable_shared_from_this<Recovery> {
 public:
  Recovery(ClusterState& cluster,
           std::function<void(absl::StatusOr<v1::RecoverResponse>)> done)
      : cluster_(cluster), done_(std::move(done)) {}

  void Start(const v1::CatalogBackup& backup) {
    status_ = Unpack(backup);
    for (const DiskInfo& disk : disks_) {
      if (status_.ok() && disk.answers()) List(disk, 0);
    }
    OnDiskDone();
  }

 private:
  absl::Status Unpack(const v1::CatalogBackup& backup) {
    for (const v1::CatalogBackup::Record& record : backup.records()) {
      if (record.key() == kClusterKey) {
        ASSIGN_OR_RETURN(const auto from,
                         ParseRecord<v1::ClusterRecord>(record.value()));
        if (from.id() != cluster_.members.cluster().id()) {
          return absl::FailedPreconditionError(
              "the backup is of another cluster");
        }
      } else if (absl::StartsWith(record.key(), kClipKeyPrefix)) {
        ASSIGN_OR_RETURN(const auto clip,
                         ParseRecord<v1::Clip>(record.value()));
        if (clip.state() == v1::Clip::STATE_LIVE) inventory_.Add(clip);
        if (clip.state() == v1::Clip::STATE_REMOVED) {
          inventory_.removed.emplace(clip.id());
        }
      } else if (!absl::StartsWith(record.key(), kDiskKeyPrefix) &&
                 absl::IsNotFound(cluster_.store.Get(record.key()).status())) {
        others_.emplace_back(record.key(), record.value());
      }
    }
    return absl::OkStatus();
  }

  void List(const DiskInfo& disk, uint64_t page) {
    v1::ListHoldingsRequest request;
    request.set_disk(disk.id.value());
    request.set_page(page);
    ++waiting_;
    cluster_.storage_nodes.To(disk.address)
        .Call<v1::ListHoldingsResponse>(
            request, kPageTimeout,
            [self = shared_from_this(), &disk](const auto& response) {
              if (response.ok()) self->OnPage(disk, *response);
              self->status_.Update(Annotate(
                  response.status(), absl::StrCat("disk ", disk.id.value())));
              self->OnDiskDone();
            })
        .Detach();
  }

  void OnPage(const DiskInfo& disk, const v1::ListHoldingsResponse& page) {
    inventory_.heard.insert(disk.id);
    for (uint64_t clip : page.removed_clips()) inventory_.removed.emplace(clip);
    for (const auto& holding : page.holdings()) {
      inventory_.Add(holding.clip()).chunks[disk.id] = {
          holding.chunks().begin(), holding.chunks().end()};
    }
    if (page.next_page() != 0) List(disk, page.next_page());
  }

  void OnDiskDone() {
    if (--waiting_ == 0) done_(Finish());
  }

  absl::StatusOr<v1::RecoverResponse> Finish() {
    RETURN_IF_ERROR(status_);
    if (inventory_.heard.empty()) {
      return absl::UnavailableError("no disk answers; start the storage nodes");
    }
    ASSIGN_OR_RETURN(Reconciled found, Reconcile(inventory_, before_, disks_));
    // The catalog knows better of clips that changed while the disks were
    // asked.
    std::map<ClipId, EntryPtr> before;
    for (const EntryPtr& entry : before_) before[entry->id()] = entry;
    std::erase_if(found.changes, [&](const v1::Clip& record) {
      const ClipId id(record.id());
      return cluster_.catalog.Find(id) != before[id];
    });
    RETURN_IF_ERROR(cluster_.catalog.Write(std::move(found.changes)));
    RETURN_IF_ERROR(cluster_.store.Write(others_));
    RETURN_IF_ERROR(cluster_.members.MarkRecovered());
    v1::RecoverResponse response;
    response.set_clips(cluster_.catalog.count());
    response.set_added_clips(found.added_clips);
    for (const std::string& name : found.incomplete_clips) {
      response.add_incomplete_clips(name);
    }
    return response;
  }

  ClusterState& cluster_;
  const std::function<void(absl::StatusOr<v1::RecoverResponse>)> done_;
  const DiskInfos disks_ = cluster_.Disks();
  const std::vector<EntryPtr> before_ = cluster_.catalog.All();
  Inventory inventory_;
  RecordStore::Changes others_;
  int waiting_ = 1;
  absl::Status status_;
};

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
    ClusterState& cluster, const v1::CatalogBackup& backup,
    std::function<void(absl::StatusOr<v1::RecoverResponse>)> done) {
  std::make_shared<Recovery>(cluster, std::move(done))->Start(backup);
}

}  // namespace segue
