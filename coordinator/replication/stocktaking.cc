#include "coordinator/replication/stocktaking.h"

#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr absl::Duration kPageTimeout = absl::Minutes(1);

class Stocktaking : public std::enable_shared_from_this<Stocktaking> {
 public:
  Stocktaking(MaintenanceEnv& env, Inventory known, Incomplete incomplete,
              std::function<void(absl::StatusOr<Reconciled>)> done)
      : env_(env),
        incomplete_(incomplete),
        done_(std::move(done)),
        inventory_(std::move(known)) {}

  void Start() {
    for (const EntryPtr& clip : env_.All()) before_[clip->id()] = clip;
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
    env_.Order(request, kPageTimeout,
               [self = shared_from_this(), disk](
                   const absl::StatusOr<v1::ListHoldingsResponse>& response) {
                 if (response.ok()) self->OnPage(disk, *response);
                 self->status_.Update(Annotate(
                     response.status(), absl::StrCat("disk ", disk.value())));
                 self->OnPageDone();
               });
  }

  void OnPage(DiskId disk, const v1::ListHoldingsResponse& page) {
    inventory_.heard.insert(disk);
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
    if (--waiting_ == 0) done_(Finish());
  }

  absl::StatusOr<Reconciled> Finish() {
    RETURN_IF_ERROR(status_);
    if (inventory_.heard.empty()) {
      return absl::UnavailableError("no disk answers; start the storage nodes");
    }
    for (auto& [id, clip] : inventory_.clips) {
      clip.changed_meanwhile = env_.Find(id) != before_[id];
    }
    ASSIGN_OR_RETURN(Reconciled found, Reconcile(inventory_, env_.All(),
                                                 env_.Disks(), incomplete_));
    RETURN_IF_ERROR(env_.Write(found.changes));
    return found;
  }

  MaintenanceEnv& env_;
  const Incomplete incomplete_;
  const std::function<void(absl::StatusOr<Reconciled>)> done_;
  std::map<ClipId, EntryPtr> before_;
  Inventory inventory_;
  int waiting_ = 1;
  absl::Status status_;
};

}  // namespace

void TakeStock(MaintenanceEnv& env, Inventory known, Incomplete incomplete,
               std::function<void(absl::StatusOr<Reconciled>)> done) {
  std::make_shared<Stocktaking>(env, std::move(known), incomplete,
                                std::move(done))
      ->Start();
}

}  // namespace segue
