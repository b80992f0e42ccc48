#include "coordinator/repair_plan.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "common/clip_record.h"

namespace segue {
namespace {

constexpr size_t kMaxDamagedNames = 100;
// The rest wait for a later survey.
constexpr size_t kMaxPlanned = 1 << 16;
constexpr int kTasksPerDisk = 4;
// A task's copies count only once it ends, so it is kept short.
constexpr int64_t kBlocksPerTask = 32;
constexpr absl::Duration kRetryAfter = absl::Seconds(3);

const DiskInfo& InfoOf(const DiskInfos& disks, DiskId id) {
  static const DiskInfo& unknown = *new DiskInfo;
  return id.value() < disks.size() ? disks[id.value()] : unknown;
}

int64_t BlocksInRow(const Layout& layout, int64_t row) {
  const int64_t chunks =
      (layout.chunk_count() - row - 1) / layout.row_count() + 1;
  return chunks * ((layout.ChunkLength(row) + layout.block_bytes - 1) /
                   layout.block_bytes);
}

bool IsRepeat(absl::Span<const DiskId> row, int column) {
  return std::find(row.begin(), row.begin() + column, row[column]) !=
         row.begin() + column;
}

}  // namespace

std::vector<int64_t> RepairTask::Chunks() const {
  std::vector<int64_t> chunks;
  for (const CopyMove& move : moves) {
    for (int64_t chunk = move.row; chunk < clip->layout.chunk_count();
         chunk += clip->layout.row_count()) {
      chunks.push_back(chunk);
    }
  }
  std::sort(chunks.begin(), chunks.end());
  return chunks;
}

std::optional<v1::Clip> RepairTask::Apply(const CatalogEntry& current) const {
  if (!current.live() || current.layout.copies != clip->layout.copies) {
    return std::nullopt;
  }
  v1::Clip record = current.record;
  for (const CopyMove& move : moves) {
    if (current.layout.DisksOf(move.row) != clip->layout.DisksOf(move.row)) {
      return std::nullopt;
    }
    record.mutable_layout()->set_disks(
        static_cast<int>(move.row) * current.layout.copies + move.column,
        move.to.value());
    AddStaleDisk(record, move.from);
  }
  record.set_revision(record.revision() + 1);
  return record;
}

// Assesses one clip, and plans at most one move for each of its rows.
class RepairPlan::ClipSurvey {
 public:
  // `room` is each disk's free space, less what has been planned into it.
  ClipSurvey(RepairPlan& plan, const EntryPtr& clip, const DiskInfos& disks,
             std::vector<int64_t>& room, absl::Time now)
      : plan_(plan),
        clip_(clip),
        layout_(clip->layout),
        disks_(disks),
        room_(room),
        now_(now) {
    for (DiskId disk : layout_.disks) ++rows_on_[disk];
    for (const DiskInfo& disk : disks) {
      if (disk.takes_copies()) open_nodes_.insert(disk.node);
    }
    for (auto task = plan.running_.lower_bound({clip->id(), DiskId()});
         task != plan.running_.end() && task->first.first == clip->id();
         ++task) {
      for (const CopyMove& move : task->second) {
        busy_rows_.insert(move.row);
        Count(move);
      }
    }
    if (const auto bad = plan.bad_.find(clip->id()); bad != plan.bad_.end()) {
      std::erase_if(bad->second, [this](const auto& copy) {
        return !layout_.Holds(copy.second, copy.first);
      });
      for (const auto& [chunk, disk] : bad->second) {
        bad_rows_.insert({chunk % layout_.row_count(), disk});
      }
    }
  }

  void Run(std::vector<Planned>& planned) {
    Findings& findings = plan_.findings_;
    bool damaged = false;
    for (int64_t row = 0; row < layout_.row_count(); ++row) {
      const int64_t blocks = BlocksInRow(layout_, row);
      int good = 0;
      int64_t due_blocks = 0;
      std::optional<int> due;
      for (int column = 0; column < layout_.copies; ++column) {
        const DiskId disk = layout_.DisksOf(row)[column];
        if (IsGood(row, column)) ++good;
        if (disk.value() < disks_.size())
          findings.blocks_on[disk.value()] += blocks;
        if (!IsDue(row, column)) continue;
        due_blocks += blocks;
        // A lost copy before one that is only leaving.
        if (!due.has_value() || IsGood(row, *due)) due = column;
      }
      findings.pending_blocks += due_blocks;
      if (good < layout_.copies) findings.under_replicated_blocks += blocks;
      if (good == 0 && !HasSources(row)) {
        damaged = damaged || !IsCoveredByOverlap(row);
        findings.homeless_blocks += due_blocks;
        continue;
      }
      if (busy_rows_.contains(row)) continue;
      const bool improve =
          good == layout_.copies && (plan_.rebalancing_ || IsCrowded(row));
      const std::optional<CopyMove> move = due.has_value() ? Replace(row, *due)
                                           : improve       ? Improve(row)
                                                           : std::nullopt;
      if (!move.has_value()) {
        findings.homeless_blocks += due_blocks;
        continue;
      }
      if (!due.has_value()) findings.pending_blocks += blocks;
      Count(*move);
      room_[move->to.value()] -= blocks * layout_.block_bytes;
      planned.push_back({good, clip_, *move});
    }
    if (damaged && findings.damaged_clips.size() < kMaxDamagedNames) {
      findings.damaged_clips.push_back(clip_->record.name());
    }
  }

 private:
  void Count(const CopyMove& move) {
    --rows_on_[move.from];
    ++rows_on_[move.to];
  }

  bool IsGood(int64_t row, int column) const {
    const absl::Span<const DiskId> copies = layout_.DisksOf(row);
    return InfoOf(disks_, copies[column]).answers() &&
           !IsRepeat(copies, column) &&
           !bad_rows_.contains({row, copies[column]});
  }

  bool IsDue(int64_t row, int column) const {
    const absl::Span<const DiskId> copies = layout_.DisksOf(row);
    const DiskInfo& disk = InfoOf(disks_, copies[column]);
    return IsRepeat(copies, column) || bad_rows_.contains({row, disk.id}) ||
           disk.draining || disk.condition == Condition::kRemoved ||
           (disk.condition != Condition::kUp &&
            now_ - disk.last_up > plan_.grace_);
  }

  bool CanRead(Copy copy) const {
    return InfoOf(disks_, copy.disk).answers() &&
           !plan_.IsBad(clip_->id(), copy);
  }

  // Copies that are each partly bad may still have every chunk between them.
  bool HasSources(int64_t row) const {
    const absl::Span<const DiskId> copies = layout_.DisksOf(row);
    for (int64_t chunk = row; chunk < layout_.chunk_count();
         chunk += layout_.row_count()) {
      if (std::none_of(copies.begin(), copies.end(), [&](DiskId disk) {
            return CanRead({disk, chunk});
          })) {
        return false;
      }
    }
    return true;
  }

  bool IsCoveredByOverlap(int64_t row) const {
    if (layout_.overlap_bytes == 0) return false;
    for (int64_t chunk = row; chunk < layout_.chunk_count();
         chunk += layout_.row_count()) {
      const int64_t start = layout_.ChunkStart(chunk);
      for (int64_t at = start / layout_.block_bytes * layout_.block_bytes;
           at < start + layout_.ChunkLength(chunk); at += layout_.block_bytes) {
        const Copies copies = layout_.Locate(
            at, std::min(layout_.block_bytes, layout_.bytes - at));
        if (std::none_of(copies.begin(), copies.end(),
                         [this](Copy copy) { return CanRead(copy); })) {
          return false;
        }
      }
    }
    return true;
  }

  // How many of the row's other copies are on this disk's node.
  int Neighbours(int64_t row, int column, const DiskInfo& disk) const {
    int neighbours = 0;
    for (int other = 0; other < layout_.copies; ++other) {
      const DiskInfo& holder = InfoOf(disks_, layout_.DisksOf(row)[other]);
      if (other != column && holder.node == disk.node && !IsDue(row, other)) {
        ++neighbours;
      }
    }
    return neighbours;
  }

  // Copies that were made while nodes were out may share one. Nothing else
  // would show that, until that node was lost.
  bool IsCrowded(int64_t row) const {
    const absl::Span<const DiskId> copies = layout_.DisksOf(row);
    size_t nodes = 0;
    for (const DiskId* copy = copies.begin(); copy != copies.end(); ++copy) {
      nodes += std::none_of(copies.begin(), copy, [&](DiskId earlier) {
        return InfoOf(disks_, earlier).node == InfoOf(disks_, *copy).node;
      });
    }
    return nodes < std::min(copies.size(), open_nodes_.size());
  }

  // Another node first; then the disk with least of this clip, since that
  // spreads its reads; then the emptiest.
  std::optional<CopyMove> Replace(int64_t row, int column) {
    const DiskId from = layout_.DisksOf(row)[column];
    const int64_t bytes = BlocksInRow(layout_, row) * layout_.block_bytes;
    // Rot is no reason to leave a disk that takes writes.
    const DiskInfo& own = InfoOf(disks_, from);
    if (bad_rows_.contains({row, from}) &&
        !IsRepeat(layout_.DisksOf(row), column) && own.answers() &&
        own.condition != Condition::kSlow && !own.draining &&
        room_[from.value()] >= bytes) {
      return CopyMove{row, column, from, from};
    }
    std::optional<std::tuple<int, int64_t, int64_t, DiskId>> best;
    for (const DiskInfo& disk : disks_) {
      if (!disk.takes_copies() || layout_.Holds(disk.id, row) ||
          room_[disk.id.value()] < bytes) {
        continue;
      }
      const std::tuple rank(Neighbours(row, column, disk), rows_on_[disk.id],
                            -room_[disk.id.value()], disk.id);
      best = std::min(best.value_or(rank), rank);
    }
    if (!best.has_value()) return std::nullopt;
    return CopyMove{row, column, from, std::get<DiskId>(*best)};
  }

  // A move that parts two copies on one node, or evens out the clip's disks.
  std::optional<CopyMove> Improve(int64_t row) {
    for (int column = layout_.copies - 1; column >= 0; --column) {
      const std::optional<CopyMove> move = Replace(row, column);
      if (!move.has_value()) continue;
      const int before = Neighbours(row, column, InfoOf(disks_, move->from));
      const int after = Neighbours(row, column, InfoOf(disks_, move->to));
      if (after < before ||
          (after == before && rows_on_[move->to] + 1 < rows_on_[move->from])) {
        return move;
      }
    }
    return std::nullopt;
  }

  RepairPlan& plan_;
  const EntryPtr& clip_;
  const Layout& layout_;
  const DiskInfos& disks_;
  std::vector<int64_t>& room_;
  const absl::Time now_;
  std::map<DiskId, int64_t> rows_on_;
  std::set<NodeId> open_nodes_;
  std::set<int64_t> busy_rows_;
  std::set<std::pair<int64_t, DiskId>> bad_rows_;
};

void RepairPlan::MarkBad(ClipId clip, Copy copy) {
  changed_ |= bad_[clip].insert({copy.chunk, copy.disk}).second;
}

bool RepairPlan::IsBad(ClipId clip, Copy copy) const {
  const auto found = bad_.find(clip);
  return found != bad_.end() && found->second.contains({copy.chunk, copy.disk});
}

void RepairPlan::StartRebalancing() { changed_ = rebalancing_ = true; }

std::string RepairPlan::Fingerprint(const DiskInfos& disks,
                                    absl::Time now) const {
  std::string fingerprint;
  for (const DiskInfo& disk : disks) {
    absl::StrAppend(&fingerprint, static_cast<int>(disk.condition),
                    disk.draining ? "d" : "",
                    now - disk.last_up > grace_ ? "!" : "");
  }
  return fingerprint;
}

bool RepairPlan::Outdated(const DiskInfos& disks, absl::Time now) const {
  return changed_ || now >= look_again_ ||
         Fingerprint(disks, now) != fingerprint_;
}

void RepairPlan::Survey(absl::Span<const EntryPtr> clips,
                        const DiskInfos& disks, absl::Time now) {
  changed_ = false;
  fingerprint_ = Fingerprint(disks, now);
  findings_ = {.blocks_on = std::vector<int64_t>(disks.size())};
  std::erase_if(shunned_until_,
                [now](const auto& s) { return s.second <= now; });
  std::vector<int64_t> room;
  room.reserve(disks.size());
  for (const DiskInfo& disk : disks) {
    room.push_back(shunned_until_.contains(disk.id) ? 0 : disk.free_bytes);
  }

  std::vector<Planned> planned;
  const auto keep_most_urgent = [&planned] {
    std::stable_sort(planned.begin(), planned.end(),
                     [](const Planned& a, const Planned& b) {
                       return a.protection < b.protection;
                     });
    planned.resize(std::min(planned.size(), kMaxPlanned));
  };
  decltype(bad_) still_bad;
  for (const EntryPtr& clip : clips) {
    if (!clip->live()) continue;
    ClipSurvey(*this, clip, disks, room, now).Run(planned);
    if (auto bad = bad_.extract(clip->id()); bad && !bad.mapped().empty()) {
      still_bad.insert(std::move(bad));
    }
    if (planned.size() > 2 * kMaxPlanned) keep_most_urgent();
  }
  bad_ = std::move(still_bad);
  keep_most_urgent();

  if (planned.empty() && running_.empty() && shunned_until_.empty()) {
    rebalancing_ = false;
  }
  // Room may appear without any event here.
  look_again_ = findings_.homeless_blocks > 0 || !shunned_until_.empty()
                    ? now + kRetryAfter
                    : absl::InfiniteFuture();
  planned_.clear();
  for (Planned& move : planned)
    planned_[move.move.to].push_back(std::move(move));
}

std::vector<RepairTask> RepairPlan::TakeTasks() {
  std::map<DiskId, int> running_on;
  for (const auto& [key, moves] : running_) ++running_on[key.second];
  std::vector<RepairTask> tasks;
  for (auto& [disk, queue] : planned_) {
    auto next = queue.begin();
    while (running_on[disk] < kTasksPerDisk && next != queue.end()) {
      // A disk holds one reservation for a clip at a time.
      if (IsCopyingTo(next->clip->id(), disk)) {
        ++next;
        continue;
      }
      RepairTask task{.clip = next->clip, .to = disk};
      const int protection = next->protection;
      auto end = next;
      for (int64_t blocks = 0;
           end != queue.end() && end->clip == task.clip &&
           end->protection == protection && blocks < kBlocksPerTask;
           ++end) {
        task.moves.push_back(end->move);
        blocks += BlocksInRow(task.clip->layout, end->move.row);
      }
      next = queue.erase(next, end);
      ++running_on[disk];
      running_[{task.clip->id(), disk}] = task.moves;
      tasks.push_back(std::move(task));
    }
  }
  return tasks;
}

void RepairPlan::OnTaskEnd(const RepairTask& task, Outcome outcome,
                           absl::Time now) {
  changed_ = true;
  running_.erase({task.clip->id(), task.to});
  if (outcome == Outcome::kFailed) {
    shunned_until_[task.to] = now + kRetryAfter;
    planned_.erase(task.to);
  }
  if (outcome != Outcome::kDone) return;
  if (const auto bad = bad_.find(task.clip->id()); bad != bad_.end()) {
    for (int64_t chunk : task.Chunks()) bad->second.erase({chunk, task.to});
  }
}

v1::Clip WithCopies(const CatalogEntry& clip, int copies,
                    const DiskInfos& disks) {
  v1::Clip record = clip.record;
  Layout layout = clip.layout;
  layout.copies = copies;
  layout.disks.clear();
  for (int64_t number = 0; number < clip.layout.row_count(); ++number) {
    std::vector<DiskId> row;
    for (int column = 0; column < clip.layout.copies; ++column) {
      if (IsRepeat(clip.layout.DisksOf(number), column)) continue;
      row.push_back(clip.layout.DisksOf(number)[column]);
    }
    // Those on the soundest disks stay.
    std::stable_sort(row.begin(), row.end(), [&disks](DiskId a, DiskId b) {
      return InfoOf(disks, a).condition < InfoOf(disks, b).condition;
    });
    for (size_t column = copies; column < row.size(); ++column) {
      AddStaleDisk(record, row[column]);
    }
    row.resize(copies, DiskId(row[0]));
    layout.disks.insert(layout.disks.end(), row.begin(), row.end());
  }
  *record.mutable_layout() = ToProto(layout);
  record.set_revision(record.revision() + 1);
  return record;
}

}  // namespace segue
