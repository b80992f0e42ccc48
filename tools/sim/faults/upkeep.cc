#include "tools/sim/faults/upkeep.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

namespace segue::faults {
namespace {

// Short, so that outages fall on both sides of it.
constexpr absl::Duration kGrace = absl::Seconds(5);
constexpr size_t kMaxSuspects = 64;
constexpr Nanos kBetweenFullPasses = 60 * kSecond;
constexpr Nanos kLinger = 5 * kSecond;
constexpr Nanos kDropTimeout = 5 * kSecond;

// Tries each source in turn, from the last.
void ReadAny(Storage& storage, ClipId clip, std::vector<Copy> sources,
             const Storage::OnBytes& done) {
  const Copy source = sources.back();
  sources.pop_back();
  storage.Read(clip, source, Urgency::kSpare, kNever,
               [=, &storage](const absl::StatusOr<uint64_t>& bytes) {
                 if (bytes.ok() || sources.empty()) return done(bytes);
                 ReadAny(storage, clip, sources, done);
               });
}

}  // namespace

Upkeep::Upkeep(World& world, Storage& storage, Books& books, Roster& roster)
    : world_(world),
      storage_(storage),
      books_(books),
      roster_(roster),
      plan_(kGrace) {
  if (!world.Has(Flaw::kNoRepair))
    life_.Every(200 * kMilli, [this] { Poll(); });
  if (!world.Has(Flaw::kNoJanitor)) {
    life_.Every(500 * kMilli, [this] { Sweep(); });
  }
  life_.Every(100 * kMilli, [this] {
    for (const auto& [disk, scrub] : scrubs_) VerifyNext(disk);
  });
}

bool Upkeep::idle() const {
  return tasks_ == 0 && !plan_.rebalancing() &&
         std::ranges::none_of(scrubs_, [this](const auto& scrub) {
           return roster_.disks()[scrub.first.value()].answers() &&
                  (scrub.second.reading || !scrub.second.chunks.empty());
         });
}

void Upkeep::Poll() {
  if (surveyed_version_ != books_.version() ||
      plan_.Outdated(roster_.disks(), world_.time())) {
    surveyed_version_ = books_.version();
    plan_.Survey(books_.All(), roster_.disks(), world_.time());
    RetireDrained();
  }
  for (const RepairTask& task : plan_.TakeTasks()) Begin(task);
}

void Upkeep::RetireDrained() {
  for (const DiskInfo& disk : roster_.disks()) {
    const auto may_land = [&](const EntryPtr& clip) {
      return plan_.IsCopyingTo(clip->id(), disk.id) ||
             (clip->record.state() == v1::Clip::STATE_UPLOADING &&
              !clip->layout.ChunksOn(disk.id).empty());
    };
    if (disk.draining && disk.condition != Condition::kRemoved &&
        plan_.findings().blocks_on[disk.id.value()] == 0 &&
        std::ranges::none_of(books_.All(), may_land)) {
      roster_.Retire(disk.id);
    }
  }
}

void Upkeep::Begin(const RepairTask& task) {
  ++tasks_;
  const ClipId id = task.clip->id();
  const EntryPtr current = books_.Find(id);
  if (current == nullptr || !task.Apply(*current).has_value()) {
    return End(task, absl::AbortedError("the clip has changed"));
  }
  v1::Clip record = current->record;
  AddStaleDisk(record, task.to);
  record.set_revision(record.revision() + 1);

  const DiskInfos& disks = roster_.disks();
  std::map<int64_t, std::vector<Copy>> sources;
  for (int64_t chunk : task.Chunks()) {
    std::vector<Copy>& copies = sources[chunk];
    for (DiskId disk : current->layout.DisksOf(chunk)) {
      if (disks[disk.value()].answers() && !plan_.IsBad(id, {disk, chunk})) {
        copies.push_back({disk, chunk});
      }
    }
    std::ranges::stable_sort(copies, {}, [&disks](const Copy& copy) {
      return disks[copy.disk.value()].condition;
    });
    std::ranges::reverse(copies);
  }
  // The node copies on its own, but stops when the coordinator hangs up.
  const auto fetch = [&world = world_, &storage = storage_, id, sources,
                      caller = life_.watch()](int64_t chunk,
                                              const Storage::OnBytes& done) {
    if (caller.expired() || sources.at(chunk).empty()) {
      return world.After(0, [done] { done(absl::DataLossError("no source")); });
    }
    ReadAny(storage, id, sources.at(chunk), done);
  };
  const Storage::Done end = life_.Guard([this, task](const absl::Status& why) {
    End(task, why);
    Poll();
  });
  storage_.Fill(
      task.to, books_.Write(record), task.Chunks(), fetch,
      life_.Guard([this, id, to = task.to, end](const absl::Status& status) {
        status.ok() ? storage_.Seal(to, id, end) : end(status);
      }));
}

void Upkeep::End(const RepairTask& task, const absl::Status& status) {
  using Result = RepairPlan::Outcome;
  --tasks_;
  const EntryPtr current = books_.Find(task.clip->id());
  const std::optional<v1::Clip> record =
      current == nullptr ? std::nullopt : task.Apply(*current);
  if (status.ok() && record.has_value()) {
    books_.Write(*record);
    world_.Count("blocks copied", std::ssize(task.moves));
    return plan_.OnTaskEnd(task, Result::kDone, world_.time());
  }
  if (status.ok() || absl::IsAborted(status)) {
    return plan_.OnTaskEnd(task, Result::kOvertaken, world_.time());
  }
  plan_.OnTaskEnd(task, Result::kFailed, world_.time());
  for (int64_t chunk : task.Chunks()) {
    for (DiskId disk : task.clip->layout.DisksOf(chunk)) {
      Suspect(task.clip->id(), {disk, chunk});
    }
  }
}

void Upkeep::Suspect(ClipId clip, Copy copy) {
  auto& chunks = scrubs_[copy.disk].chunks;
  const std::pair suspect(clip, copy.chunk);
  if (std::erase(chunks, suspect) > 0 || chunks.size() < kMaxSuspects) {
    chunks.push_front(suspect);
  }
}

void Upkeep::ScrubAll() {
  for (const DiskInfo& disk : roster_.disks()) BeginFullPass(disk.id);
}

void Upkeep::BeginFullPass(DiskId disk) {
  Scrub& scrub = scrubs_[disk];
  scrub.no_full_pass_before = world_.now() + kBetweenFullPasses;
  scrub.chunks.clear();
  for (const EntryPtr& clip : books_.All()) {
    for (int64_t chunk : clip->layout.ChunksOn(disk)) {
      scrub.chunks.emplace_back(clip->id(), chunk);
    }
  }
}

bool Upkeep::IsListed(ClipId id, Copy copy) const {
  const EntryPtr clip = books_.Find(id);
  return clip != nullptr && clip->live() &&
         clip->layout.Holds(copy.disk, copy.chunk);
}

void Upkeep::VerifyNext(DiskId disk) {
  Scrub& scrub = scrubs_[disk];
  while (!scrub.reading && !scrub.chunks.empty() &&
         roster_.disks()[disk.value()].answers()) {
    const ClipId clip = scrub.chunks.front().first;
    const Copy copy{disk, scrub.chunks.front().second};
    scrub.chunks.pop_front();
    if (!IsListed(clip, copy)) continue;
    scrub.reading = true;
    storage_.Read(
        clip, copy, Urgency::kSpare, kNever,
        life_.Guard([=, this, &scrub](const absl::StatusOr<uint64_t>& bytes) {
          scrub.reading = false;
          if (absl::IsUnavailable(bytes.status())) {
            scrub.chunks.emplace_front(clip, copy.chunk);
            return;
          }
          if (!bytes.ok() && IsListed(clip, copy)) {
            world_.Count("bad copies found");
            plan_.MarkBad(clip, copy);
            if (world_.now() >= scrub.no_full_pass_before) BeginFullPass(disk);
          }
          VerifyNext(disk);
        }));
  }
}

void Upkeep::Remove(const CatalogEntry& clip, const Action& done) {
  v1::Clip record = AsRemoved(clip.record);
  const DiskInfos& disks = roster_.disks();
  const auto witness = std::ranges::find_if(disks, &DiskInfo::answers);
  if (witness != disks.end() &&
      std::ranges::none_of(record.stale_disks(), [&disks](uint32_t disk) {
        return disks[disk].answers();
      })) {
    AddStaleDisk(record, witness->id);
  }
  Clean(books_.Write(record), done);
}

void Upkeep::Sweep() {
  for (const EntryPtr& clip : books_.All()) {
    if (clip->record.stale_disks().empty()) continue;
    const std::pair seen(clip->record.revision(), world_.now());
    auto& first = first_seen_.try_emplace(clip->id(), seen).first->second;
    if (first.first != seen.first) first = seen;
    if (clip->live() && world_.now() - first.second < kLinger) continue;
    if (!cleaning_.contains(clip->id())) Clean(clip, [] {});
  }
}

void Upkeep::Clean(const EntryPtr& clip, const Action& done) {
  struct Progress {
    int waiting = 0;
    std::set<uint32_t> cleaned;
    bool finished = false;
  };
  const auto progress = std::make_shared<Progress>();
  const Action finish = [this, clip, progress, done] {
    if (std::exchange(progress->finished, true)) return;
    cleaning_.erase(clip->id());
    const EntryPtr current = books_.Find(clip->id());
    if (!progress->cleaned.empty() && current != nullptr &&
        current->record.revision() == clip->record.revision() &&
        current->record.state() == clip->record.state()) {
      v1::Clip record = current->record;
      record.clear_stale_disks();
      for (uint32_t disk : current->record.stale_disks()) {
        if (!progress->cleaned.contains(disk)) record.add_stale_disks(disk);
      }
      books_.Write(record);
    }
    done();
  };
  cleaning_.insert(clip->id());
  for (uint32_t disk : clip->record.stale_disks()) {
    const bool copying = plan_.IsCopyingTo(clip->id(), DiskId(disk));
    if (!roster_.disks()[disk].answers() || (copying && clip->live())) continue;
    ++progress->waiting;
    storage_.Drop(DiskId(disk), clip,
                  life_.Guard([=](const absl::Status& status) {
                    if (status.ok() && !copying) progress->cleaned.insert(disk);
                    if (--progress->waiting == 0) finish();
                  }));
  }
  // A frozen node still carries the drop out when it thaws.
  progress->waiting == 0 ? finish() : life_.After(kDropTimeout, finish);
}

}  // namespace segue::faults
