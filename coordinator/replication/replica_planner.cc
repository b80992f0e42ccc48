#include "coordinator/replication/replica_planner.h"

#include <algorithm>
#include <climits>
#include <limits>
#include <optional>
#include <tuple>

#include "coordinator/placement/failover_load.h"
#include "coordinator/placement/weighted_placement.h"

namespace segue {
namespace {

// A new clip's disks differ by up to two rows.
constexpr double kLopsidedRows = 3;
// Of the most that a disk holds. The shares of unlike disks drift as they fill.
constexpr double kLopsidedShare = 0.125;
constexpr double kLopsidedShareIfUnlike = 0.5;
constexpr double kLeastShare = 1e-6;
// Spreading that nobody asked for leaves a tenth of a disk for repair.
constexpr int64_t kKeptFreeDivisor = 10;

bool IsRepeat(absl::Span<const DiskId> row, int column) {
  return std::find(row.begin(), row.begin() + column, row[column]) !=
         row.begin() + column;
}

class Surveyor {
 public:
  Surveyor(const Layout& layout, const DiskOutlook& outlook,
           const BadCopies& bad, absl::Span<const ReplicaMove> running)
      : layout_(layout),
        outlook_(outlook),
        disks_(outlook.disks),
        bad_(bad),
        rows_on_(disks_.size()) {
    for (DiskId disk : layout_.disks) CountRow(disk, 1);
    for (const ReplicaMove& move : running) {
      busy_rows_.insert(move.row);
      // The number of copies may have changed since it began, or its disk may
      // have returned.
      if (move.column >= layout_.copies ||
          Row(move.row)[move.column] != move.from || !IsWanted(move, disks_)) {
        continue;
      }
      running_.push_back(move);
      CountRow(move.from, -1);
      CountRow(move.to, 1);
    }
    for (const auto& [chunk, disk] : bad) {
      bad_rows_.insert({chunk % layout_.row_count(), disk});
    }
    survey_.effort = std::ssize(layout_.disks) + std::ssize(disks_);
  }

  ReplicaPlan Run(bool even_out) && {
    std::vector<int64_t> sound_rows;
    for (int64_t row = 0, rows = layout_.row_count(); row < rows; ++row) {
      if (Mend(row)) sound_rows.push_back(row);
    }
    if (even_out || IsLopsided()) EvenOut(sound_rows, even_out);
    return std::move(survey_);
  }

 private:
  absl::Span<const DiskId> Row(int64_t row) const {
    return absl::MakeConstSpan(layout_.disks)
        .subspan(row * layout_.copies, layout_.copies);
  }

  void CountRow(DiskId disk, int change) {
    if (disk.value() < rows_on_.size()) rows_on_[disk.value()] += change;
  }

  // Returns whether the row needs nothing, and so is free to move.
  bool Mend(int64_t row) {
    int good = 0;
    int due_copies = 0;
    std::optional<int> due;
    for (int column = 0; column < layout_.copies; ++column) {
      if (IsGood(row, column)) ++good;
      if (!IsDue(row, column)) continue;
      ++due_copies;
      // A lost copy before one that is only leaving.
      if (!due.has_value() || IsGood(row, *due)) due = column;
    }
    const bool busy = busy_rows_.contains(row);
    if (good == layout_.copies && !due.has_value() && !IsCrowded(row)) {
      if (busy) survey_.findings.pending_blocks += BlocksInRow(layout_, row);
      return !busy;
    }

    ClipFindings& findings = survey_.findings;
    const int64_t blocks = BlocksInRow(layout_, row);
    findings.pending_blocks += due_copies * blocks;
    if (good < layout_.copies) findings.under_replicated_blocks += blocks;
    std::optional<ReplicaMove> move;
    if (good == 0 && !HasSources(row)) {
      findings.damaged = findings.damaged || !IsCoveredByOverlap(row);
    } else if (busy) {
      return false;
    } else if (due.has_value()) {
      move = Replace(row, *due);
    } else if (good == layout_.copies) {
      move = Part(row);
      if (move.has_value()) findings.pending_blocks += blocks;
    }
    if (move.has_value()) {
      Plan(*move, good);
    } else {
      findings.homeless_blocks += due_copies * blocks;
    }
    return false;
  }

  bool IsGood(int64_t row, int column) const {
    const DiskId disk = Row(row)[column];
    return InfoOf(disks_, disk).answers() && !IsRepeat(Row(row), column) &&
           !bad_rows_.contains({row, disk});
  }

  bool IsDue(int64_t row, int column) const {
    const DiskId disk = Row(row)[column];
    return disk.value() >= disks_.size() || outlook_.leaving[disk.value()] ||
           IsRepeat(Row(row), column) || bad_rows_.contains({row, disk});
  }

  bool CanRead(Copy copy) const {
    return InfoOf(disks_, copy.disk).answers() &&
           !bad_.contains({copy.chunk, copy.disk});
  }

  // Copies that are each partly bad may still have every chunk between them.
  bool HasSources(int64_t row) const {
    for (int64_t chunk = row; chunk < layout_.chunk_count();
         chunk += layout_.row_count()) {
      if (std::ranges::none_of(Row(row), [&](DiskId disk) {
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
  int Neighbours(int64_t row, int column, DiskId disk) const {
    int neighbours = 0;
    for (int other = 0; other < layout_.copies; ++other) {
      if (other != column && Where(Row(row)[other]).node == Where(disk).node &&
          !IsDue(row, other)) {
        ++neighbours;
      }
    }
    return neighbours;
  }

  // Copies that were made while nodes were out may share one. Nothing else
  // would show that, until that node was lost.
  bool IsCrowded(int64_t row) const {
    const absl::Span<const DiskId> copies = Row(row);
    size_t nodes = 0;
    for (const DiskId* copy = copies.begin(); copy != copies.end(); ++copy) {
      nodes += std::none_of(copies.begin(), copy, [&](DiskId earlier) {
        return Where(earlier).node == Where(*copy).node;
      });
    }
    return nodes < std::min(copies.size(), outlook_.open_nodes);
  }

  bool IsLopsided() const {
    if (layout_.copies < 2 || layout_.overlap_bytes > 0) return false;
    double most = 0;
    for (const DiskInfo& disk : disks_) {
      if (disk.takes_copies()) most = std::max(most, Load(disk.id, 0));
    }
    const double least = LeastNextLoad(/*asked=*/false) - 1;
    const double share =
        outlook_.alike ? kLopsidedShare : kLopsidedShareIfUnlike;
    return most - least >= std::max(kLopsidedRows, most * share);
  }

  // The disk's rows of this clip and `more`, as if it had the mean disk's
  // share.
  double Load(DiskId disk, int more) const {
    return static_cast<double>(rows_on_[disk.value()] + more) /
           std::max(outlook_.shares[disk.value()], kLeastShare);
  }

  // Of the disk that would be least loaded after taking a row.
  double LeastNextLoad(bool asked) const {
    double least = std::numeric_limits<double>::infinity();
    for (const DiskInfo& disk : disks_) {
      if (disk.takes_copies() && (asked || HasPlentyOfRoom(disk))) {
        least = std::min(least, Load(disk.id, 1));
      }
    }
    return least;
  }

  bool HasPlentyOfRoom(const DiskInfo& disk) const {
    return outlook_.room_bytes[disk.id.value()] >
           disk.capacity_bytes / kKeptFreeDivisor;
  }

  DiskLocation Where(DiskId disk) const {
    return {disk, InfoOf(disks_, disk).node};
  }

  // Adds or takes away what the row would ask of each disk if a node were lost,
  // with `disk` in `column`.
  void Lean(int64_t row, int column, DiskId disk, int change) {
    if (layout_.copies != 2) return;
    spread_.Add(Where(disk), Where(Row(row)[1 - column]), change);
  }

  // Most surveys plan nothing, and so are spared this.
  void PrepareToPlan() {
    if (!room_bytes_.empty()) return;
    room_bytes_ = outlook_.room_bytes;
    for (int64_t row = 0; row < layout_.row_count(); ++row) {
      Lean(row, 0, Row(row)[0], 1);
    }
    for (const ReplicaMove& move : running_) {
      Lean(move.row, move.column, move.from, -1);
      Lean(move.row, move.column, move.to, 1);
    }
  }

  // What else would fall on the two disks with the loss of the other's node.
  int Strain(int64_t row, int column, DiskId disk) const {
    if (layout_.copies != 2) return 0;
    return spread_.Strain(Where(disk), Where(Row(row)[1 - column]));
  }

  // Another node first; then the disk that has least of this clip, since that
  // spreads its reads; then the emptiest.
  std::optional<ReplicaMove> Replace(int64_t row, int column) {
    PrepareToPlan();
    survey_.effort += std::ssize(disks_) * layout_.copies;
    const DiskId from = Row(row)[column];
    const int64_t bytes = BlocksInRow(layout_, row) * layout_.block_bytes;
    // Rot is no reason to leave a disk that takes writes.
    const DiskInfo& own = InfoOf(disks_, from);
    if (bad_rows_.contains({row, from}) && !IsRepeat(Row(row), column) &&
        own.answers() && own.condition != Condition::kSlow && !own.draining &&
        room_bytes_[from.value()] >= bytes) {
      return ReplicaMove{row, column, from, from};
    }
    using Rank = std::tuple<int, double, int, int64_t, DiskId>;
    Rank best = {INT_MAX, 0, 0, 0, from};
    for (const DiskInfo& disk : disks_) {
      const uint32_t id = disk.id.value();
      if (!disk.takes_copies() || room_bytes_[id] < bytes ||
          std::ranges::count(Row(row), disk.id) > 0) {
        continue;
      }
      // Each part is worked out only if it can matter.
      Rank rank = {0, Load(disk.id, 1), 0, -room_bytes_[id], disk.id};
      if (best < rank) continue;
      std::get<0>(rank) = Neighbours(row, column, disk.id);
      if (best < rank) continue;
      std::get<2>(rank) = Strain(row, column, disk.id);
      best = std::min(best, rank);
    }
    if (std::get<DiskId>(best) == from) return std::nullopt;
    const bool evacuates = IsDue(row, column) && !IsRepeat(Row(row), column) &&
                           !bad_rows_.contains({row, from});
    return ReplicaMove{row, column, from, std::get<DiskId>(best), evacuates};
  }

  // How many fewer of the row's copies would share a node after the move.
  int Parted(const ReplicaMove& move) const {
    return Neighbours(move.row, move.column, move.from) -
           Neighbours(move.row, move.column, move.to);
  }

  std::optional<ReplicaMove> Part(int64_t row) {
    for (int column = layout_.copies - 1; column >= 0; --column) {
      const std::optional<ReplicaMove> move = Replace(row, column);
      if (move.has_value() && Parted(*move) > 0) return move;
    }
    return std::nullopt;
  }

  // The copies that most strain their disks are the first to go.
  void EvenOut(const std::vector<int64_t>& rows, bool asked) {
    double least = LeastNextLoad(asked);
    std::vector<std::tuple<double, int64_t, int>> copies;
    for (int64_t row : rows) {
      for (int column = 0; column < layout_.copies; ++column) {
        const DiskId disk = Row(row)[column];
        if (Load(disk, 0) <= least) continue;
        PrepareToPlan();
        copies.emplace_back(-Load(disk, 0) - Strain(row, column, disk), row,
                            column);
      }
    }
    std::ranges::sort(copies);
    for (const auto& [rank, row, column] : copies) {
      if (Load(Row(row)[column], 0) <= least || busy_rows_.contains(row))
        continue;
      const std::optional<ReplicaMove> move = Replace(row, column);
      if (!move.has_value() || Parted(*move) < 0 ||
          Load(move->to, 1) >= Load(move->from, 0) ||
          !(asked || HasPlentyOfRoom(disks_[move->to.value()]))) {
        continue;
      }
      survey_.uneven = true;
      survey_.findings.pending_blocks += BlocksInRow(layout_, row);
      Plan(*move, ReplicaPlan::kOnlySpreading);
      least = LeastNextLoad(asked);
    }
  }

  void Plan(const ReplicaMove& move, int protection) {
    busy_rows_.insert(move.row);
    CountRow(move.from, -1);
    CountRow(move.to, 1);
    Lean(move.row, move.column, move.from, -1);
    Lean(move.row, move.column, move.to, 1);
    room_bytes_[move.to.value()] -=
        BlocksInRow(layout_, move.row) * layout_.block_bytes;
    if (protection > survey_.protection) return;
    if (protection < survey_.protection) survey_.moves.clear();
    survey_.protection = protection;
    survey_.moves.push_back(move);
  }

  const Layout& layout_;
  const DiskOutlook& outlook_;
  const DiskInfos& disks_;
  const BadCopies& bad_;
  std::vector<ReplicaMove> running_;
  std::set<std::pair<int64_t, DiskId>> bad_rows_;
  // These four count the moves that are running or planned as made.
  std::set<int64_t> busy_rows_;
  std::vector<int64_t> rows_on_;
  std::vector<int64_t> room_bytes_;
  FailoverLoad spread_;
  ReplicaPlan survey_;
};

}  // namespace

DiskOutlook::DiskOutlook(const DiskInfos& disks, absl::Time out_since)
    : disks(disks), shares(FairShares(disks)), alike(!DisksDiffer(disks)) {
  std::set<NodeId> nodes;
  for (const DiskInfo& disk : disks) {
    leaving.push_back(
        disk.draining || disk.condition == Condition::kRemoved ||
        (disk.condition != Condition::kUp && disk.last_up < out_since));
    room_bytes.push_back(disk.free_bytes);
    if (disk.takes_copies()) nodes.insert(disk.node);
  }
  open_nodes = nodes.size();
}

ReplicaPlan PlanReplicas(const Layout& layout, const DiskOutlook& outlook,
                         const BadCopies& bad,
                         absl::Span<const ReplicaMove> running, bool even_out) {
  return Surveyor(layout, outlook, bad, running).Run(even_out);
}

bool IsWanted(const ReplicaMove& move, const DiskInfos& disks) {
  return !move.evacuates || !InfoOf(disks, move.from).takes_copies();
}

int64_t BlocksInRow(const Layout& layout, int64_t row) {
  const int64_t chunks =
      (layout.chunk_count() - row - 1) / layout.row_count() + 1;
  return chunks * ((layout.ChunkLength(row) + layout.block_bytes - 1) /
                   layout.block_bytes);
}

}  // namespace segue
