#include "coordinator/replication/recovery.h"

#include <algorithm>
#include <deque>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr absl::Duration kPageTimeout = absl::Minutes(1);
constexpr size_t kBatchBytes = 1 << 20;
// A node that returns after repair has whole disks of surplus replicas, and no
// stream can start until a lost catalog is rebuilt. So verification is bounded.
constexpr absl::Duration kLongestVerification = absl::Seconds(10);
constexpr size_t kMaxVerifiedPerDisk = 1024;
constexpr int kMaxListings = 10;

// Lists the holdings of every disk that answers, page by page, verifies the
// replicas of which there are too many, and then writes what Reconcile() makes
// of them. The requests in flight keep it alive.
class ClipRecovery : public std::enable_shared_from_this<ClipRecovery> {
 public:
  ClipRecovery(Catalog& catalog, MaintenanceEnv& env, Inventory backed_up,
               Incomplete incomplete,
               std::function<void(absl::StatusOr<Reconciled>)> done)
      : catalog_(catalog),
        env_(env),
        incomplete_(incomplete),
        done_(std::move(done)),
        inventory_(std::move(backed_up)) {}

  void Start() {
    waiting_ = 1;
    ++listings_;
    before_.clear();
    for (const EntryPtr& clip : catalog_.All()) before_[clip->id()] = clip;
    for (const DiskInfo& disk : env_.Disks()) {
      if (disk.answers()) List(disk.id, 0);
    }
    OnPageDone();
  }

 private:
  void List(DiskId disk, uint64_t page) {
    v1::ListHoldingsRequest request;
    request.set_disk(disk.value());
    request.set_page(page);
    ++waiting_;
    env_.Send(request, kPageTimeout,
              [self = shared_from_this(),
               disk](const absl::StatusOr<v1::ListHoldingsResponse>& response) {
                if (response.ok()) self->OnPage(disk, *response);
                self->status_.Update(Annotate(
                    response.status(), absl::StrCat("disk ", disk.value())));
                self->OnPageDone();
              });
  }

  void OnPage(DiskId disk, const v1::ListHoldingsResponse& page) {
    inventory_.listed.insert(disk);
    for (uint64_t clip : page.removed_clips()) inventory_.removed.emplace(clip);
    for (const v1::Clip& clip : page.reserved_clips()) {
      inventory_.AddReserved(clip, disk);
    }
    for (const auto& holding : page.holdings()) {
      inventory_.AddSealed(holding.clip(), disk,
                           {holding.chunks().begin(), holding.chunks().end()});
    }
    if (page.next_page() != 0) List(disk, page.next_page());
  }

  void OnPageDone() {
    if (--waiting_ > 0) return;
    if (!status_.ok()) return done_(status_);
    if (std::exchange(verified_, true)) return FinishOrListAgain();
    QueueSurplusRows();
    const absl::Time deadline = env_.Now() + kLongestVerification;
    waiting_ = 1 + static_cast<int>(to_verify_.size());
    for (const auto& [disk, replicas] : to_verify_) VerifyNext(disk, deadline);
    OnDiskVerified();
  }

  // The record that Reconcile() starts from.
  const v1::Clip& RecordOf(ClipId id) {
    return before_[id] != nullptr ? before_[id]->record
                                  : inventory_.clips.at(id).record;
  }

  void QueueSurplusRows() {
    for (const auto& [id, found] : inventory_.clips) {
      if (inventory_.removed.contains(id) ||
          (before_[id] != nullptr && !before_[id]->live())) {
        continue;
      }
      const absl::StatusOr<Layout> layout = FromProto(RecordOf(id).layout());
      if (!layout.ok()) continue;
      for (const RowReplica& replica : ReplicasOfSurplusRows(found, *layout)) {
        std::deque<RowReplica>& queue = to_verify_[replica.disk];
        if (queue.size() < kMaxVerifiedPerDisk) queue.push_back(replica);
      }
    }
  }

  // A disk that does not answer in time leaves its replicas unverified.
  void VerifyNext(DiskId disk, absl::Time deadline) {
    std::deque<RowReplica>& queue = to_verify_.at(disk);
    if (queue.empty() || env_.Now() >= deadline) return OnDiskVerified();
    const RowReplica replica = queue.front();
    queue.pop_front();
    v1::VerifyRequest request;
    request.set_disk(disk.value());
    request.set_clip(replica.clip.value());
    *request.mutable_layout() = RecordOf(replica.clip).layout();
    const Layout layout = FromProto(request.layout()).value();
    for (int64_t chunk = replica.row; chunk < layout.chunk_count();
         chunk += layout.row_count()) {
      request.add_chunks(chunk);
    }
    env_.Send(request, deadline - env_.Now(),
              [self = shared_from_this(), replica,
               deadline](const absl::StatusOr<v1::VerifyResponse>& response) {
                if (!response.ok()) return self->OnDiskVerified();
                self->inventory_.intact[replica] =
                    response->bad_chunks().empty();
                self->VerifyNext(replica.disk, deadline);
              });
  }

  void OnDiskVerified() {
    if (--waiting_ == 0) FinishOrListAgain();
  }

  // Repair goes on meanwhile, and a clip that has changed since its disks were
  // listed keeps its layout. That would ignore what the verification found, and
  // the replicas on a disk that an earlier recovery missed.
  void FinishOrListAgain() {
    const DiskInfos disks = env_.Disks();
    const auto is_late = [&disks](const auto& holding) {
      return InfoOf(disks, holding.first).unaccounted;
    };
    const auto needs_listing = [&](const auto& clip) {
      return catalog_.Find(clip.first) != before_[clip.first] &&
             ((listings_ == 1 && !to_verify_.empty()) ||
              std::ranges::any_of(clip.second.chunks, is_late));
    };
    if (listings_ == kMaxListings ||
        std::ranges::none_of(inventory_.clips, needs_listing)) {
      return done_(Finish());
    }
    inventory_.listed.clear();
    for (auto& [id, clip] : inventory_.clips) {
      clip.chunks.clear();
      clip.unconfirmed.clear();
    }
    Start();
  }

  absl::StatusOr<Reconciled> Finish() {
    if (inventory_.listed.empty()) {
      return absl::UnavailableError("no disk answers; start the storage nodes");
    }
    for (auto& [id, clip] : inventory_.clips) {
      clip.changed_meanwhile = catalog_.Find(id) != before_[id];
    }
    ASSIGN_OR_RETURN(Reconciled found, Reconcile(inventory_, catalog_.All(),
                                                 env_.Disks(), incomplete_));
    inventory_ = {};
    RETURN_IF_ERROR(Adopt(std::exchange(found.changes, {})));
    return found;
  }

  // Writes in batches, so that neither this process nor etcd's journal holds a
  // second copy of the catalog. A repeat finishes what a failure leaves undone.
  absl::Status Adopt(std::vector<RecoveredClip> changes) {
    std::vector<RecoveredClip> batch;
    size_t bytes = 0;
    for (RecoveredClip& change : changes) {
      if (bytes >= kBatchBytes) {
        RETURN_IF_ERROR(catalog_.AdoptRecovered(std::exchange(batch, {})));
        bytes = 0;
      }
      bytes += change.record.ByteSizeLong();
      batch.push_back(std::move(change));
    }
    return catalog_.AdoptRecovered(batch);
  }

  Catalog& catalog_;
  MaintenanceEnv& env_;
  const Incomplete incomplete_;
  const std::function<void(absl::StatusOr<Reconciled>)> done_;
  std::map<ClipId, EntryPtr> before_;
  Inventory inventory_;
  std::map<DiskId, std::deque<RowReplica>> to_verify_;
  int listings_ = 0;
  // Whether verification has begun. It runs once, however often listing does.
  bool verified_ = false;
  // The pages, or the disks being verified, that the present step waits for.
  int waiting_ = 0;
  absl::Status status_;
};

absl::StatusOr<v1::RecoverResponse> Finish(ClusterState& cluster,
                                           const RecordStore::Changes& others,
                                           const Reconciled& found) {
  RecordStore::Changes lacking;
  for (const auto& record : others) {
    const absl::Status stored = cluster.store.Get(record.first).status();
    if (stored.ok()) continue;
    if (!absl::IsNotFound(stored)) return stored;
    lacking.push_back(record);
  }
  RETURN_IF_ERROR(cluster.store.Write(lacking));
  RETURN_IF_ERROR(
      cluster.members.MarkRecovered(found.unaccounted, found.next_disk_id));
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

void RecoverClips(Catalog& catalog, MaintenanceEnv& env, Inventory backed_up,
                  Incomplete incomplete,
                  std::function<void(absl::StatusOr<Reconciled>)> done) {
  std::make_shared<ClipRecovery>(catalog, env, std::move(backed_up), incomplete,
                                 std::move(done))
      ->Start();
}

void RecoverCatalog(
    ClusterState& cluster, MaintenanceEnv& env, BackupContents backup,
    Incomplete incomplete,
    std::function<void(absl::StatusOr<v1::RecoverResponse>)> done) {
  if (const absl::Status ready = cluster.members.CheckRecoverable();
      !ready.ok()) {
    return done(ready);
  }
  RecoverClips(
      cluster.catalog, env, std::move(backup.clips), incomplete,
      [&cluster, others = std::move(backup.others),
       done = std::move(done)](const absl::StatusOr<Reconciled>& found) {
        if (!found.ok()) return done(found.status());
        done(Finish(cluster, others, *found));
      });
}

}  // namespace segue
