#include "coordinator/replication/repair_queue.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

constexpr size_t kMaxDamagedNames = 100;
// In ReplicaPlan's measure, of which a millisecond holds about 50,000.
constexpr int64_t kEffortPerCall = 200'000;
constexpr int64_t kEffortPerClip = 32;
// When so many clips in a row can begin nothing, their disks are all taken.
constexpr int kMaxFruitlessClips = 32;
// Enough to use every idle moment. Any more would only queue, and be out of
// date by their turn.
constexpr size_t kTasksPerSource = 2;
constexpr size_t kTasksPerDestination = 6;
// A task's copies count only once it ends, and then they take viewers' reads
// off the disks that the other tasks wait for. So each is a small part of the
// work.
constexpr int64_t kTasksPerBacklog = 128;
constexpr int64_t kMinBlocksPerTask = 2;
constexpr int64_t kMaxBlocksPerTask = 32;
constexpr absl::Duration kRetryAfter = absl::Seconds(3);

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
  LookAgain(id);
}

void RepairQueue::MarkBad(ClipId clip, Copy copy) {
  if (bad_[clip].insert({copy.chunk, copy.disk}).second) LookAgain(clip);
}

bool RepairQueue::IsBad(ClipId clip, Copy copy) const {
  const auto found = bad_.find(clip);
  return found != bad_.end() && found->second.contains({copy.chunk, copy.disk});
}

void RepairQueue::StartRebalancing() {
  rebalancing_ = true;
  LookAgainAtAll();
}

void RepairQueue::LookAgain(ClipId id) {
  const auto found = clips_.find(id);
  if (found != clips_.end() && !std::exchange(found->second.unsurveyed, true)) {
    unsurveyed_.push_front(id);
  }
}

void RepairQueue::LookAgainAtAll() {
  for (auto& [id, tracked] : clips_) {
    if (!std::exchange(tracked.unsurveyed, true)) unsurveyed_.push_back(id);
  }
}

DiskOutlook RepairQueue::Outlook(const DiskInfos& disks, absl::Time now) const {
  DiskOutlook outlook(disks, now - grace_);
  for (const auto& [disk, until] : shunned_until_) {
    if (now < until) outlook.room_bytes[disk.value()] = 0;
  }
  return outlook;
}

// All that a survey's outcome depends on, but for the amount of room.
std::string RepairQueue::Fingerprint(const DiskOutlook& outlook) const {
  std::string fingerprint;
  for (const DiskInfo& disk : outlook.disks) {
    absl::StrAppend(&fingerprint, static_cast<int>(disk.condition),
                    outlook.leaving[disk.id.value()] ? "l" : "",
                    outlook.room_bytes[disk.id.value()] == 0 ? "f" : "");
  }
  return fingerprint;
}

int64_t RepairQueue::OutdatedClips(const DiskInfos& disks,
                                   absl::Time now) const {
  return Fingerprint(Outlook(disks, now)) == fingerprint_ ? unsurveyed_clips()
                                                          : std::ssize(clips_);
}

void RepairQueue::Survey(const DiskInfos& disks, absl::Time now) {
  std::erase_if(shunned_until_,
                [now](const auto& shun) { return shun.second <= now; });
  const DiskOutlook outlook = Outlook(disks, now);
  if (std::string seen = Fingerprint(outlook); seen != fingerprint_) {
    fingerprint_ = std::move(seen);
    LookAgainAtAll();
  }
  if (now >= retry_homeless_at_) {
    for (ClipId id : homeless_) LookAgain(id);
    // Many take long to look at, and so are tried less often.
    retry_homeless_at_ =
        now + kRetryAfter + absl::Milliseconds(homeless_.size());
  }
  findings_.blocks_on.resize(
      std::max(findings_.blocks_on.size(), disks.size()));

  for (int64_t effort = 0; effort < kEffortPerCall && !unsurveyed_.empty();) {
    const auto found = clips_.find(unsurveyed_.front());
    unsurveyed_.pop_front();
    found->second.unsurveyed = false;
    news_ = true;
    effort +=
        kEffortPerClip + Assess(found->first, found->second, outlook).effort;
    if (found->second.clip == nullptr) clips_.erase(found);
  }

  findings_.damaged_clips.clear();
  for (ClipId id : damaged_) {
    if (findings_.damaged_clips.size() == kMaxDamagedNames) break;
    findings_.damaged_clips.push_back(clips_.at(id).counted->record.name());
  }
  if (unsurveyed_.empty() && waiting_.empty() && running_.empty() &&
      shunned_until_.empty()) {
    rebalancing_ = false;
  }
}

ReplicaPlan RepairQueue::Assess(ClipId id, Tracked& tracked,
                                const DiskOutlook& outlook) {
  ReplicaPlan survey;
  if (tracked.clip != nullptr) {
    std::vector<ReplicaMove> running;
    for (auto task = running_.lower_bound({id, DiskId()});
         task != running_.end() && task->first.first == id; ++task) {
      running.insert(running.end(), task->second.begin(), task->second.end());
    }
    static const BadCopies& none = *new BadCopies;
    const auto bad = bad_.find(id);
    survey = PlanReplicas(tracked.clip->layout, outlook,
                          bad == bad_.end() ? none : bad->second, running,
                          rebalancing_ || tracked.spreading);
  }
  Record(id, tracked, survey);
  return survey;
}

void RepairQueue::Record(ClipId id, Tracked& tracked,
                         const ReplicaPlan& survey) {
  if (tracked.counted != tracked.clip) {
    CountBlocks(std::exchange(tracked.counted, tracked.clip), -1);
    CountBlocks(tracked.counted, 1);
  }
  const ClipFindings& now = survey.findings;
  const ClipFindings before = std::exchange(tracked.findings, now);
  findings_.under_replicated_blocks +=
      now.under_replicated_blocks - before.under_replicated_blocks;
  findings_.pending_blocks += now.pending_blocks - before.pending_blocks;
  findings_.homeless_blocks += now.homeless_blocks - before.homeless_blocks;
  tracked.spreading = survey.uneven;

  damaged_.erase(id);
  if (now.damaged) damaged_.insert(id);
  homeless_.erase(id);
  if (now.homeless_blocks > 0) homeless_.insert(id);
  if (const std::optional<int> place = std::exchange(tracked.protection, {})) {
    waiting_.erase({*place, id});
  }
  if (!survey.moves.empty()) {
    tracked.protection = survey.protection;
    waiting_.emplace(survey.protection, id);
  }
}

void RepairQueue::CountBlocks(const EntryPtr& clip, int sign) {
  if (clip == nullptr) return;
  const Layout& layout = clip->layout;
  std::vector<int64_t>& blocks_on = findings_.blocks_on;
  auto disk = layout.disks.begin();
  for (int64_t row = 0; disk != layout.disks.end(); ++row) {
    const int64_t blocks = sign * BlocksInRow(layout, row);
    for (int column = 0; column < layout.copies; ++column, ++disk) {
      // Only a damaged record names a disk so far out.
      if (disk->value() > UINT16_MAX) continue;
      if (disk->value() >= blocks_on.size())
        blocks_on.resize(disk->value() + 1);
      blocks_on[disk->value()] += blocks;
    }
  }
}

bool RepairQueue::MayRetire(const DiskInfo& disk) const {
  const uint32_t id = disk.id.value();
  if (!disk.draining || disk.condition == Condition::kRemoved ||
      disk.unaccounted || !unsurveyed_.empty() ||
      id >= findings_.blocks_on.size() || findings_.blocks_on[id] > 0) {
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
  if (!std::exchange(news_, false) || waiting_.empty()) return tasks;
  DiskOutlook outlook = Outlook(disks, now);
  int64_t effort = 0;
  int fruitless = 0;
  for (auto next = waiting_.begin(); next != waiting_.end() &&
                                     effort < kEffortPerCall &&
                                     fruitless < kMaxFruitlessClips;) {
    const std::pair<int, ClipId> place = *next;
    Tracked& tracked = clips_.at(place.second);
    const ReplicaPlan survey = Assess(place.second, tracked, outlook);
    effort += kEffortPerClip + survey.effort;
    const size_t before = tasks.size();
    if (survey.protection <= place.first) {
      Assign(tracked.clip, survey.moves, outlook, tasks);
    }
    fruitless = tasks.size() == before ? fruitless + 1 : 0;
    next = waiting_.upper_bound(place);
  }
  return tasks;
}

// The soundest and least busy of the row's disks, unless that is too busy.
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
void RepairQueue::Assign(const EntryPtr& clip,
                         const std::vector<ReplicaMove>& moves,
                         DiskOutlook& outlook, std::vector<RepairTask>& tasks) {
  const int64_t most_blocks =
      std::clamp(findings_.pending_blocks / kTasksPerBacklog, kMinBlocksPerTask,
                 kMaxBlocksPerTask);
  const Layout& layout = clip->layout;
  std::map<DiskId, std::vector<ReplicaMove>> by_destination;
  for (const ReplicaMove& move : moves) by_destination[move.to].push_back(move);
  for (const auto& [to, its_moves] : by_destination) {
    // A disk holds one reservation for a clip at a time.
    if (writing_.count(to) >= kTasksPerDestination ||
        IsCopyingTo(clip->id(), to)) {
      continue;
    }
    std::optional<DiskId> source;
    for (const ReplicaMove& move : its_moves) {
      const std::optional<DiskId> found =
          SourceFor(*clip, move.row, outlook.disks);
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
    outlook.room_bytes[to.value()] -= blocks * layout.block_bytes;
    running_[{clip->id(), to}] = task.moves;
    writing_.insert(to);
    reading_.insert(*source);
  }
}

void RepairQueue::OnTaskEnd(const RepairTask& task, Outcome outcome,
                            absl::Time now) {
  const ClipId id = task.clip->id();
  LookAgain(id);
  news_ = true;
  running_.erase({id, task.to});
  writing_.erase(writing_.find(task.to));
  reading_.erase(reading_.find(task.source));
  if (outcome == Outcome::kFailed) shunned_until_[task.to] = now + kRetryAfter;
  const auto bad = bad_.find(id);
  if (outcome != Outcome::kDone || bad == bad_.end()) return;
  for (int64_t chunk : task.Chunks()) bad->second.erase({chunk, task.to});
  if (bad->second.empty()) bad_.erase(bad);
}

}  // namespace segue
