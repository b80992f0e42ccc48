#include "coordinator/replication/repair_queue.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

constexpr size_t kMaxDamagedNames = 100;
// In units of ReplicaPlan::effort. A millisecond does about 50,000.
constexpr int64_t kEffortPerCall = 200'000;
constexpr int64_t kEffortPerClip = 32;
// When this many clips in a row can start no task, the disks are all busy.
constexpr int kMaxSkippedClips = 32;
// These are enough to keep a disk busy. Any more would only queue, and be out
// of date by their turn.
constexpr size_t kTasksPerSource = 2;
constexpr size_t kTasksPerDestination = 6;
// A task's copies count only once it ends, and then they take viewers' reads
// off the disks that the other tasks wait for. So each is a small part of the
// work.
constexpr int64_t kTasksPerBacklog = 128;
constexpr int64_t kMinBlocksPerTask = 2;
constexpr int64_t kMaxBlocksPerTask = 32;
constexpr absl::Duration kRetryAfter = absl::Seconds(3);

// Encodes the facts about the disks whose change calls for new plans.
std::string Fingerprint(const DiskSnapshot& snapshot) {
  std::string fingerprint;
  for (const DiskInfo& disk : snapshot.disks) {
    absl::StrAppend(&fingerprint, static_cast<int>(disk.condition),
                    snapshot.leaving[disk.id.value()] ? "l" : "",
                    snapshot.room_bytes[disk.id.value()] == 0 ? "f" : "");
  }
  return fingerprint;
}

}  // namespace

std::vector<int64_t> RepairTask::Chunks() const {
  std::vector<int64_t> chunks;
  for (const ReplicaMove& move : moves) {
    for (int64_t chunk = move.row; chunk < clip->layout.chunk_count();
         chunk += clip->layout.row_count()) {
      chunks.push_back(chunk);
    }
  }
  std::sort(chunks.begin(), chunks.end());
  return chunks;
}

bool RepairTask::AppliesTo(const EntryPtr& current) const {
  return current != nullptr && current->live() &&
         current->layout.copies == clip->layout.copies &&
         std::ranges::all_of(moves, [&](const ReplicaMove& move) {
           return current->layout.DisksOf(move.row) ==
                  clip->layout.DisksOf(move.row);
         });
}

void RepairQueue::Update(ClipId id, EntryPtr clip) {
  uploading_.erase(id);
  if (clip != nullptr && clip->record.state() == v1::Clip::STATE_UPLOADING) {
    uploading_[id] = clip;
  }
  if (clip != nullptr && !clip->live()) clip = nullptr;
  if (const auto bad = bad_.find(id); bad != bad_.end()) {
    std::erase_if(bad->second, [&clip](const auto& copy) {
      return clip == nullptr || !clip->layout.Holds(copy.second, copy.first);
    });
    if (bad->second.empty()) bad_.erase(bad);
  }
  if (clip == nullptr && !clips_.contains(id)) return;
  clips_[id].clip = std::move(clip);
  QueueForPlanning(id);
}

void RepairQueue::MarkBad(ClipId clip, Copy copy) {
  if (bad_[clip].insert({copy.chunk, copy.disk}).second) QueueForPlanning(clip);
}

void RepairQueue::MarkGood(ClipId clip, Copy copy) {
  const auto bad = bad_.find(clip);
  if (bad == bad_.end() || bad->second.erase({copy.chunk, copy.disk}) == 0) {
    return;
  }
  if (bad->second.empty()) bad_.erase(bad);
  QueueForPlanning(clip);
}

bool RepairQueue::IsBad(ClipId clip, Copy copy) const {
  const auto found = bad_.find(clip);
  return found != bad_.end() && found->second.contains({copy.chunk, copy.disk});
}

void RepairQueue::StartRebalancing() {
  rebalancing_ = true;
  QueueAllForPlanning();
}

void RepairQueue::QueueForPlanning(ClipId id) {
  const auto found = clips_.find(id);
  if (found != clips_.end() && !std::exchange(found->second.unplanned, true)) {
    unplanned_.push_front(id);
  }
}

void RepairQueue::QueueAllForPlanning() {
  for (auto& [id, state] : clips_) {
    if (!std::exchange(state.unplanned, true)) unplanned_.push_back(id);
  }
}

DiskSnapshot RepairQueue::TakeSnapshot(const DiskInfos& disks,
                                       absl::Time now) const {
  DiskSnapshot snapshot(disks, now - grace_);
  for (const auto& [disk, until] : backoff_until_) {
    if (now < until) snapshot.room_bytes[disk.value()] = 0;
  }
  return snapshot;
}

int64_t RepairQueue::OutdatedClips(const DiskInfos& disks,
                                   absl::Time now) const {
  return Fingerprint(TakeSnapshot(disks, now)) == fingerprint_
             ? unplanned_clips()
             : std::ssize(clips_);
}

void RepairQueue::Replan(const DiskInfos& disks, absl::Time now) {
  std::erase_if(backoff_until_,
                [now](const auto& backoff) { return backoff.second <= now; });
  const DiskSnapshot snapshot = TakeSnapshot(disks, now);
  if (std::string seen = Fingerprint(snapshot); seen != fingerprint_) {
    fingerprint_ = std::move(seen);
    QueueAllForPlanning();
  }
  if (now >= retry_blocked_at_) {
    for (ClipId id : blocked_) QueueForPlanning(id);
    // The more there are, the longer they take to plan, so the rarer the retry.
    retry_blocked_at_ = now + kRetryAfter + absl::Milliseconds(blocked_.size());
  }
  totals_.blocks_on.resize(std::max(totals_.blocks_on.size(), disks.size()));

  for (int64_t effort = 0; effort < kEffortPerCall && !unplanned_.empty();) {
    const auto found = clips_.find(unplanned_.front());
    unplanned_.pop_front();
    found->second.unplanned = false;
    may_have_tasks_ = true;
    effort +=
        kEffortPerClip + PlanClip(found->first, found->second, snapshot).effort;
    if (found->second.clip == nullptr) clips_.erase(found);
  }

  totals_.damaged_clips.clear();
  for (ClipId id : damaged_) {
    if (totals_.damaged_clips.size() == kMaxDamagedNames) break;
    totals_.damaged_clips.push_back(clips_.at(id).counted->record.name());
  }
  if (unplanned_.empty() && waiting_.empty() && running_.empty() &&
      backoff_until_.empty()) {
    rebalancing_ = false;
  }
}

ReplicaPlan RepairQueue::PlanClip(ClipId id, ClipState& state,
                                  const DiskSnapshot& snapshot) {
  ReplicaPlan plan;
  if (state.clip != nullptr) {
    std::vector<ReplicaMove> running;
    for (auto task = running_.lower_bound({id, DiskId()});
         task != running_.end() && task->first.first == id; ++task) {
      running.insert(running.end(), task->second.begin(), task->second.end());
    }
    static const BadCopies& none = *new BadCopies;
    const auto bad = bad_.find(id);
    plan = PlanReplicas(state.clip->layout, snapshot,
                        bad == bad_.end() ? none : bad->second, running,
                        rebalancing_ || state.rebalancing);
  }
  UpdateTotals(id, state, plan);
  return plan;
}

void RepairQueue::UpdateTotals(ClipId id, ClipState& state,
                               const ReplicaPlan& plan) {
  if (state.counted != state.clip) {
    CountBlocks(std::exchange(state.counted, state.clip), -1);
    CountBlocks(state.counted, 1);
  }
  const ClipHealth& now = plan.health;
  const ClipHealth before = std::exchange(state.health, now);
  totals_.under_replicated_blocks +=
      now.under_replicated_blocks - before.under_replicated_blocks;
  totals_.pending_blocks += now.pending_blocks - before.pending_blocks;
  totals_.blocked_blocks += now.blocked_blocks - before.blocked_blocks;
  state.rebalancing = plan.unbalanced;

  damaged_.erase(id);
  if (now.damaged) damaged_.insert(id);
  blocked_.erase(id);
  if (now.blocked_blocks > 0) blocked_.insert(id);
  if (const std::optional<int> place = std::exchange(state.priority, {})) {
    waiting_.erase({*place, id});
  }
  if (!plan.moves.empty()) {
    state.priority = plan.priority;
    waiting_.emplace(plan.priority, id);
  }
}

void RepairQueue::CountBlocks(const EntryPtr& clip, int sign) {
  if (clip == nullptr) return;
  const Layout& layout = clip->layout;
  std::vector<int64_t>& blocks_on = totals_.blocks_on;
  auto disk = layout.disks.begin();
  for (int64_t row = 0; disk != layout.disks.end(); ++row) {
    const int64_t blocks = sign * BlocksInRow(layout, row);
    for (int column = 0; column < layout.copies; ++column, ++disk) {
      // Only a corrupt record has so high a disk id.
      if (disk->value() > UINT16_MAX) continue;
      if (disk->value() >= blocks_on.size())
        blocks_on.resize(disk->value() + 1);
      blocks_on[disk->value()] += blocks;
    }
  }
}

bool RepairQueue::MayRetire(const DiskInfo& disk) const {
  const uint32_t id = disk.id.value();
  if (!(disk.draining || disk.missing) ||
      disk.condition == Condition::kRemoved || disk.unaccounted ||
      !unplanned_.empty() || id >= totals_.blocks_on.size() ||
      totals_.blocks_on[id] > 0) {
    return false;
  }
  // An upload or a copy that was placed before the drain may yet land there.
  return !writing_.contains(disk.id) &&
         std::ranges::none_of(uploading_, [&disk](const auto& upload) {
           return std::ranges::count(upload.second->layout.disks, disk.id) > 0;
         });
}

// Destinations are chosen only now, since a stored plan would go out of date.
std::vector<RepairTask> RepairQueue::TakeTasks(const DiskInfos& disks,
                                               absl::Time now) {
  std::vector<RepairTask> tasks;
  if (!std::exchange(may_have_tasks_, false) || waiting_.empty()) return tasks;
  DiskSnapshot snapshot = TakeSnapshot(disks, now);
  int64_t effort = 0;
  int skipped = 0;
  for (auto next = waiting_.begin(); next != waiting_.end() &&
                                     effort < kEffortPerCall &&
                                     skipped < kMaxSkippedClips;) {
    const std::pair<int, ClipId> place = *next;
    ClipState& state = clips_.at(place.second);
    const ReplicaPlan plan = PlanClip(place.second, state, snapshot);
    effort += kEffortPerClip + plan.effort;
    const size_t before = tasks.size();
    if (plan.priority <= place.first) {
      MakeTasks(state.clip, plan.moves, snapshot, tasks);
    }
    skipped = tasks.size() == before ? skipped + 1 : 0;
    next = waiting_.upper_bound(place);
  }
  return tasks;
}

// Returns the healthiest and least busy of the row's disks, or nothing if that
// one already has its fill of tasks.
std::optional<DiskId> RepairQueue::SourceFor(const CatalogEntry& clip,
                                             int64_t row,
                                             const DiskInfos& disks) const {
  const auto rank = [&](DiskId disk) {
    return std::tuple(IsBad(clip.id(), {disk, row}),
                      disks[disk.value()].condition, reading_.count(disk));
  };
  std::optional<DiskId> best;
  for (DiskId disk : clip.layout.DisksOf(row)) {
    if (disk.value() < disks.size() && disks[disk.value()].answers() &&
        (!best.has_value() || rank(disk) < rank(*best))) {
      best = disk;
    }
  }
  if (best.has_value() && reading_.count(*best) >= kTasksPerSource)
    best.reset();
  return best;
}

// A task has one source, so that a busy disk holds up only its own blocks.
void RepairQueue::MakeTasks(const EntryPtr& clip,
                            const std::vector<ReplicaMove>& moves,
                            DiskSnapshot& snapshot,
                            std::vector<RepairTask>& tasks) {
  const int64_t most_blocks =
      std::clamp(totals_.pending_blocks / kTasksPerBacklog, kMinBlocksPerTask,
                 kMaxBlocksPerTask);
  const Layout& layout = clip->layout;
  // The plan fills the emptiest disks first, so they get the sources first.
  std::vector<DiskId> destinations;
  std::map<DiskId, std::vector<ReplicaMove>> by_destination;
  for (const ReplicaMove& move : moves) {
    if (!by_destination.contains(move.to)) destinations.push_back(move.to);
    by_destination[move.to].push_back(move);
  }
  for (DiskId to : destinations) {
    const std::vector<ReplicaMove>& its_moves = by_destination.at(to);
    // A disk sets space aside for one task of a clip at a time.
    if (writing_.count(to) >= kTasksPerDestination ||
        IsCopyingTo(clip->id(), to)) {
      continue;
    }
    std::optional<DiskId> source;
    for (const ReplicaMove& move : its_moves) {
      const std::optional<DiskId> found =
          SourceFor(*clip, move.row, snapshot.disks);
      if (found.has_value() &&
          (!source.has_value() ||
           reading_.count(*found) < reading_.count(*source))) {
        source = found;
      }
    }
    if (!source.has_value()) continue;
    RepairTask& task = tasks.emplace_back(RepairTask{clip, to, *source});
    int64_t blocks = 0;
    for (const ReplicaMove& move : its_moves) {
      if (blocks >= most_blocks) break;
      if (!layout.Holds(*source, move.row)) continue;
      task.moves.push_back(move);
      blocks += BlocksInRow(layout, move.row);
    }
    snapshot.room_bytes[to.value()] -= blocks * layout.block_bytes;
    running_[{clip->id(), to}] = task.moves;
    writing_.insert(to);
    reading_.insert(*source);
  }
}

void RepairQueue::OnTaskEnd(const RepairTask& task, Outcome outcome,
                            absl::Time now) {
  const ClipId id = task.clip->id();
  QueueForPlanning(id);
  may_have_tasks_ = true;
  running_.erase({id, task.to});
  writing_.erase(writing_.find(task.to));
  reading_.erase(reading_.find(task.source));
  if (outcome == Outcome::kFailed) backoff_until_[task.to] = now + kRetryAfter;
  if (outcome != Outcome::kDone || !HasBad(id)) return;
  for (int64_t chunk : task.Chunks()) MarkGood(id, {task.to, chunk});
}

}  // namespace segue
