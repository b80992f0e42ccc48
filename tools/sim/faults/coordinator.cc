#include "tools/sim/faults/coordinator.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"
#include "coordinator/placement/placement.h"
#include "coordinator/replication/recovery.h"
#include "coordinator/scheduling/segue_policy.h"

namespace segue::faults {
namespace {

// Long enough that faults often fall between two disks' seals.
constexpr Nanos kLongestSync = 500 * kMilli;
// Short, so that outages fall on both sides of it.
constexpr absl::Duration kRepairAfter = absl::Seconds(5);
constexpr double kScrubShare = 0.01;

}  // namespace

Coordinator::Coordinator(World& world, Storage& storage, Books& books,
                         Ledger& ledger, const PolicyOptions& options,
                         std::function<void(const v1::ScheduleResponse&)> send)
    : world_(world),
      storage_(storage),
      books_(books),
      ledger_(ledger),
      send_(std::move(send)),
      roster_(world, storage, books,
              options.disk_model.MeanReadTime(options.block_bytes)),
      env_(world, storage, roster_),
      maintenance_(books.catalog(), env_,
                   {kRepairAfter, kScrubShare, world.random().Bits()}),
      scheduler_(
          MakeSeguePolicy(options),
          {.find_clip = std::bind_front(&Coordinator::FindForSchedule, this),
           .on_failing = std::bind_front(&Roster::SetFailing, &roster_),
           .on_suspect =
               std::bind_front(&Scrubber::Suspect, &maintenance_.scrubber)}) {
  for (const EntryPtr& clip : books_.All()) {
    if (clip->record.state() == v1::Clip::STATE_UPLOADING) {
      SEGUE_CHECK(books_.catalog().Remove(*clip).ok());
    }
  }
  scheduler_.Tick(disks(), world_.time());
  life_.Every(100 * kMilli, [this] {
    scheduler_.Tick(disks(), world_.time());
    Advance();
  });
  PollMaintenance();
}

void Coordinator::PollMaintenance() {
  life_.After(absl::ToInt64Nanoseconds(maintenance_.Poll()),
              [this] { PollMaintenance(); });
}

bool Coordinator::idle() const {
  const RepairQueue& plan = maintenance_.repairer.queue();
  return plan.totals().pending_blocks == 0 && !plan.rebalancing() &&
         maintenance_.scrubber.scrubbing_disks() == 0;
}

EntryPtr Coordinator::FindForSchedule(ClipId clip) {
  if (!world_.Has(Flaw::kStaleLayouts)) return books_.Find(clip);
  return first_found_.try_emplace(clip, books_.Find(clip)).first->second;
}

void Coordinator::OnRequest(const v1::ScheduleRequest& request) {
  scheduler_.OnRequest(link_, request, world_.time());
  Advance();
}

void Coordinator::Advance() {
  for (const auto& [link, response] : scheduler_.Advance(world_.time())) {
    send_(response);
  }
  const absl::Time next = scheduler_.NextWakeup();
  if (std::exchange(wakeup_, next) != next && next != absl::InfiniteFuture()) {
    life_.After(absl::ToUnixNanos(next) - world_.now(), [this] { Advance(); });
  }
}

void Coordinator::ToEachDisk(
    const EntryPtr& clip,
    const std::function<void(DiskId, const Storage::Done&)>& call,
    const Storage::Done& done) {
  const std::vector<DiskId> all = clip->layout.AllDisks();
  const auto waiting = std::make_shared<size_t>(all.size());
  for (DiskId disk : all) {
    call(disk, life_.Guard([waiting, done](const absl::Status& status) {
      if (*waiting == 0) return;
      *waiting = status.ok() ? *waiting - 1 : 0;
      if (*waiting == 0) done(status);
    }));
  }
}

void Coordinator::Put(int64_t blocks, int copies, double bytes_per_second) {
  std::vector<DiskLocation> places;
  for (const DiskInfo& disk : disks()) {
    if (disk.takes_copies()) places.push_back({disk.id, disk.node});
  }
  const absl::StatusOr<Layout> layout =
      PlaceClip({.copies = copies}, blocks * kDefaultBlockBytes, places,
                world_.random().Bits() / 2);
  if (!layout.ok()) return;
  const ClipId id(++ledger_.puts);
  NewClip added{.id = id,
                .name = absl::StrCat("clip-", id.value()),
                .layout = *layout,
                .created = absl::FromUnixMicros(ledger_.puts)};
  added.summary.set_peak_bytes_per_second(bytes_per_second);
  const EntryPtr clip = books_.catalog().BeginUpload(added).value();
  ledger_.unfinished_puts.insert(id);
  world_.Log("put", absl::StrCat(added.name, ", ", copies, " copies"));

  const auto fetch = [&world = world_, id](int64_t chunk,
                                           const Storage::OnBytes& done) {
    world.After(kHop, [=] { done(ContentOf(id, chunk)); });
  };
  ToEachDisk(
      clip,
      [&](DiskId disk, const Storage::Done& done) {
        storage_.Fill(disk, clip->record, clip->layout.ChunksOn(disk), fetch,
                      done);
      },
      [this, clip](const absl::Status& status) {
        status.ok() ? Commit(clip) : Publish(clip, status);
      });
}

void Coordinator::Commit(const EntryPtr& clip) {
  ToEachDisk(
      clip,
      [&](DiskId disk, const Storage::Done& done) {
        life_.After(world_.Between(0, kLongestSync), [=, this] {
          storage_.Seal(disk, clip->id(), /*provisional=*/true, done);
        });
      },
      [this, clip](const absl::Status& status) {
        status.ok() ? Confirm(clip) : Publish(clip, status);
      });
}

void Coordinator::Confirm(const EntryPtr& clip) {
  ToEachDisk(
      clip,
      [&](DiskId disk, const Storage::Done& done) {
        v1::DropRequest request;
        request.set_disk(disk.value());
        request.set_clip(clip->id().value());
        *request.mutable_keep() = clip->record.layout();
        life_.After(world_.Between(0, kLongestSync),
                    [=, this] { storage_.Drop(request, done); });
      },
      std::bind_front(&Coordinator::Publish, this, clip));
}

void Coordinator::Publish(const EntryPtr& clip, const absl::Status& status) {
  world_.Log(status.ok() ? "put done" : "put failed", clip->record.name());
  if (!status.ok())
    return maintenance_.garbage_collector.Remove(*clip,
                                                 [](const absl::Status&) {});
  ledger_.stored[clip->id()] = books_.catalog().Publish(*clip, false).value();
  ledger_.unfinished_puts.erase(clip->id());
}

void Coordinator::Remove(ClipId id) {
  const EntryPtr clip = books_.Find(id);
  if (clip == nullptr || !clip->live()) return;
  world_.Log("rm", clip->record.name());
  ledger_.stored.erase(id);
  maintenance_.garbage_collector.Remove(
      *clip, [this, id](const absl::Status&) { ledger_.removed.insert(id); });
}

void Coordinator::SetCopies(ClipId id, int copies) {
  const EntryPtr clip = books_.Find(id);
  if (clip != nullptr && clip->live() &&
      maintenance_.SetCopies(clip, copies).ok()) {
    world_.Log("copies", absl::StrCat(clip->record.name(), " ", copies));
  }
}

bool Coordinator::Drain(DiskId disk) {
  const bool accepted = maintenance_.CheckDrain({disk}).ok();
  world_.Log(accepted ? "drain" : "drain refused",
             absl::StrCat("disk ", disk.value()));
  if (accepted) roster_.Drain(disk);
  return accepted;
}

void Coordinator::Recover(const Action& done) {
  if (disks().size() < storage_.disks().size() ||
      std::exchange(recovering_, true)) {
    return;
  }
  const bool whole =
      std::ranges::all_of(storage_.disks(), [this](const Storage::Disk& disk) {
        return disks()[disk.id.value()].answers() || disk.wiped ||
               books_.disks()[disk.id.value()].retired;
      });
  RecoverClips(
      books_.catalog(), env_, {}, Incomplete::kKeep,
      [this, whole, done](const absl::StatusOr<Reconciled>& found) {
        recovering_ = false;
        if (!found.ok()) return;
        world_.Log("recover",
                   absl::StrCat(found->added_clips, " clips added, ",
                                found->incomplete_clips.size(), " incomplete"));
        world_.Count("unfinished puts freed", found->unfinished_puts);
        for (const auto& [disk, unaccounted] : found->unaccounted) {
          roster_.SetUnaccounted(disk, unaccounted);
        }
        books_.MarkRecovered(whole);
        done();
      });
}

}  // namespace segue::faults
