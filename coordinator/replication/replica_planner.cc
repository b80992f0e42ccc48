#include "coordinator/replication/replica_planner.h"

#include <algorithm>
#include <climits>
#include <limits>
#include <optional>
#include <tuple>
#include <utility>

#include "coordinator/placement/failover_load.h"
#include "coordinator/placement/weighted_placement.h"

namespace segue {
namespace {

// A clip is unbalanced when two disks differ by this many of its rows. Those of
// a new clip differ by up to two.
constexpr double kImbalanceRows = 3;
// They must also differ by this fraction of the fuller disk's rows. It is
// larger for unlike disks, whose fair shares drift as they fill.
constexpr double kImbalanceShare = 0.125;
constexpr double kImbalanceShareIfUnlike = 0.5;
constexpr double kLeastShare = 1e-6;
// Automatic rebalancing leaves a tenth of a disk for repair.
constexpr int64_t kKeptFreeDivisor = 10;

// A disk that appears again in a row stands for a replica that is yet to be
// made.
bool IsPlaceholder(absl::Span<const DiskId> row, int column) {
  return std::find(row.begin(), row.begin() + column, row[column]) !=
         row.begin() + column;
}

class Planner {
 public:
  Planner(const Layout& layout, const DiskSnapshot& snapshot,
          const BadCopies& bad, absl::Span<const ReplicaMove> running)
      : layout_(layout),
        snapshot_(snapshot),
        disks_(snapshot.disks),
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
    plan_.effort = std::ssize(layout_.disks) + std::ssize(disks_);
  }

  ReplicaPlan Run(bool rebalance) && {
    std::vector<int64_t> healthy_rows;
    for (int64_t row = 0, rows = layout_.row_count(); row < rows; ++row) {
      if (PlanRepair(row)) healthy_rows.push_back(row);
    }
    if (rebalance || IsUnbalanced()) Rebalance(healthy_rows, rebalance);
    return std::move(plan_);
  }

 private:
  absl::Span<const DiskId> Row(int64_t row) const {
    return absl::MakeConstSpan(layout_.disks)
        .subspan(row * layout_.copies, layout_.copies);
  }

  void CountRow(DiskId disk, int change) {
    if (disk.value() < rows_on_.size()) rows_on_[disk.value()] += change;
  }

  // Counts what the row lacks, and plans at most one move for it. Returns
  // whether it needs nothing, and so may be moved for rebalancing.
  bool PlanRepair(int64_t row) {
    int good = 0;
    int due_copies = 0;
    std::optional<int> due;
    for (int column = 0; column < layout_.copies; ++column) {
      if (IsGood(row, column)) ++good;
      if (!NeedsReplacing(row, column)) continue;
      ++due_copies;
      // A lost replica is replaced before one that is only being evacuated.
      if (!due.has_value() || IsGood(row, *due)) due = column;
    }
    const bool busy = busy_rows_.contains(row);
    if (good == layout_.copies && !due.has_value() && !SharesANode(row)) {
      if (busy) plan_.health.pending_blocks += BlocksInRow(layout_, row);
      return !busy;
    }

    ClipHealth& health = plan_.health;
    const int64_t blocks = BlocksInRow(layout_, row);
    health.pending_blocks += due_copies * blocks;
    if (good < layout_.copies) health.under_replicated_blocks += blocks;
    std::optional<ReplicaMove> move;
    if (good == 0 && !HasSources(row)) {
      health.damaged = health.damaged || !IsCoveredByOverlap(row);
    } else if (busy) {
      return false;
    } else if (due.has_value()) {
      move = ChooseReplacement(row, *due);
    } else if (good == layout_.copies) {
      move = SeparateNodes(row);
      if (move.has_value()) health.pending_blocks += blocks;
    }
    if (move.has_value()) {
      AddMove(*move, good);
    } else {
      health.blocked_blocks += due_copies * blocks;
    }
    return false;
  }

  bool IsGood(int64_t row, int column) const {
    const DiskId disk = Row(row)[column];
    return InfoOf(disks_, disk).answers() && !IsPlaceholder(Row(row), column) &&
           !bad_rows_.contains({row, disk});
  }

  bool NeedsReplacing(int64_t row, int column) const {
    const DiskId disk = Row(row)[column];
    return disk.value() >= disks_.size() || snapshot_.leaving[disk.value()] ||
           IsPlaceholder(Row(row), column) || bad_rows_.contains({row, disk});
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

  // Whether neighbouring chunks hold a readable copy of each of the row's
  // blocks.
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

  // How many of the row's other copies are on this disk's node: those that will
  // stay, and then the good ones that are waiting to leave. A row moves one
  // copy at a time, and depends on the waiting ones meanwhile.
  std::pair<int, int> CopiesOnNodeOf(int64_t row, int column,
                                     DiskId disk) const {
    int staying = 0;
    int waiting = 0;
    for (int other = 0; other < layout_.copies; ++other) {
      if (other == column ||
          LocationOf(Row(row)[other]).node != LocationOf(disk).node) {
        continue;
      }
      if (!NeedsReplacing(row, other)) {
        ++staying;
      } else if (IsGood(row, other)) {
        ++waiting;
      }
    }
    return {staying, waiting};
  }

  // Whether the row's replicas are on fewer nodes than they could be. That
  // happens to those that were made while nodes were down.
  bool SharesANode(int64_t row) const {
    const absl::Span<const DiskId> copies = Row(row);
    size_t nodes = 0;
    for (const DiskId* copy = copies.begin(); copy != copies.end(); ++copy) {
      nodes += std::none_of(copies.begin(), copy, [&](DiskId earlier) {
        return LocationOf(earlier).node == LocationOf(*copy).node;
      });
    }
    return nodes < std::min(copies.size(), snapshot_.writable_nodes);
  }

  bool IsUnbalanced() const {
    if (layout_.copies < 2 || layout_.overlap_bytes > 0) return false;
    double most = 0;
    for (const DiskInfo& disk : disks_) {
      if (disk.takes_copies()) most = std::max(most, Load(disk.id, 0));
    }
    const double least = LeastNextLoad(/*requested=*/false) - 1;
    const double share =
        snapshot_.alike ? kImbalanceShare : kImbalanceShareIfUnlike;
    return most - least >= std::max(kImbalanceRows, most * share);
  }

  // The disk's rows of this clip, plus `more`, divided by its fair share.
  double Load(DiskId disk, int more) const {
    return static_cast<double>(rows_on_[disk.value()] + more) /
           std::max(snapshot_.shares[disk.value()], kLeastShare);
  }

  // The lowest Load() that any disk would have after taking a row.
  double LeastNextLoad(bool requested) const {
    double least = std::numeric_limits<double>::infinity();
    for (const DiskInfo& disk : disks_) {
      if (disk.takes_copies() && (requested || HasPlentyOfRoom(disk))) {
        least = std::min(least, Load(disk.id, 1));
      }
    }
    return least;
  }

  bool HasPlentyOfRoom(const DiskInfo& disk) const {
    return snapshot_.room_bytes[disk.id.value()] >
           disk.capacity_bytes / kKeptFreeDivisor;
  }

  DiskLocation LocationOf(DiskId disk) const {
    return {disk, InfoOf(disks_, disk).node};
  }

  // Adds or takes away what the row would ask of each disk if a node were lost,
  // with `disk` in `column`.
  void CountFailoverLoad(int64_t row, int column, DiskId disk, int change) {
    if (layout_.copies != 2) return;
    failover_load_.Add(LocationOf(disk), LocationOf(Row(row)[1 - column]),
                       change);
  }

  // Fills `room_bytes_` and `failover_load_` on first use. Most clips need no
  // move, and are spared the cost.
  void PrepareToPlan() {
    if (!room_bytes_.empty()) return;
    room_bytes_ = snapshot_.room_bytes;
    for (int64_t row = 0; row < layout_.row_count(); ++row) {
      CountFailoverLoad(row, 0, Row(row)[0], 1);
    }
    for (const ReplicaMove& move : running_) {
      CountFailoverLoad(move.row, move.column, move.from, -1);
      CountFailoverLoad(move.row, move.column, move.to, 1);
    }
  }

  // With `disk` in `column`: how many rows it and the row's other disk would
  // each have to serve alone, if the other's node failed.
  int RowsServedAlone(int64_t row, int column, DiskId disk) const {
    if (layout_.copies != 2) return 0;
    return failover_load_.RowsServedAlone(LocationOf(disk),
                                          LocationOf(Row(row)[1 - column]));
  }

  // Chooses the disk for a new replica in place of the one in `column`. It
  // prefers a node that the row does not use; then the disk with least of this
  // clip, which spreads its reads; then the least failover load; then the
  // emptiest disk.
  std::optional<ReplicaMove> ChooseReplacement(int64_t row, int column) {
    PrepareToPlan();
    plan_.effort += std::ssize(disks_) * layout_.copies;
    const DiskId from = Row(row)[column];
    const int64_t bytes = BlocksInRow(layout_, row) * layout_.block_bytes;
    // A corrupt replica is rewritten in place if its disk takes writes.
    const DiskInfo& own = InfoOf(disks_, from);
    if (bad_rows_.contains({row, from}) && !IsPlaceholder(Row(row), column) &&
        own.answers() && own.condition != Condition::kSlow && !own.draining &&
        room_bytes_[from.value()] >= bytes) {
      return ReplicaMove{row, column, from, from};
    }
    using Rank = std::tuple<std::pair<int, int>, double, int, int64_t, DiskId>;
    Rank best = {{INT_MAX, 0}, 0, 0, 0, from};
    for (const DiskInfo& disk : disks_) {
      const uint32_t id = disk.id.value();
      if (!disk.takes_copies() || room_bytes_[id] < bytes ||
          std::ranges::count(Row(row), disk.id) > 0) {
        continue;
      }
      // Each part is worked out only if it can matter.
      Rank rank = {{0, 0}, Load(disk.id, 1), 0, -room_bytes_[id], disk.id};
      if (best < rank) continue;
      std::get<0>(rank) = CopiesOnNodeOf(row, column, disk.id);
      if (best < rank) continue;
      std::get<2>(rank) = RowsServedAlone(row, column, disk.id);
      best = std::min(best, rank);
    }
    if (std::get<DiskId>(best) == from) return std::nullopt;
    const bool evacuates = NeedsReplacing(row, column) &&
                           !IsPlaceholder(Row(row), column) &&
                           !bad_rows_.contains({row, from});
    return ReplicaMove{row, column, from, std::get<DiskId>(best), evacuates};
  }

  // How many fewer of the row's copies would share a node after the move.
  int SeparationGained(const ReplicaMove& move) const {
    return CopiesOnNodeOf(move.row, move.column, move.from).first -
           CopiesOnNodeOf(move.row, move.column, move.to).first;
  }

  std::optional<ReplicaMove> SeparateNodes(int64_t row) {
    for (int column = layout_.copies - 1; column >= 0; --column) {
      const std::optional<ReplicaMove> move = ChooseReplacement(row, column);
      if (move.has_value() && SeparationGained(*move) > 0) return move;
    }
    return std::nullopt;
  }

  // Moves replicas to less loaded disks, from the most loaded first.
  void Rebalance(const std::vector<int64_t>& rows, bool requested) {
    double least = LeastNextLoad(requested);
    std::vector<std::tuple<double, int64_t, int>> copies;
    for (int64_t row : rows) {
      for (int column = 0; column < layout_.copies; ++column) {
        const DiskId disk = Row(row)[column];
        if (Load(disk, 0) <= least) continue;
        PrepareToPlan();
        copies.emplace_back(-Load(disk, 0) - RowsServedAlone(row, column, disk),
                            row, column);
      }
    }
    std::ranges::sort(copies);
    for (const auto& [rank, row, column] : copies) {
      if (Load(Row(row)[column], 0) <= least || busy_rows_.contains(row))
        continue;
      const std::optional<ReplicaMove> move = ChooseReplacement(row, column);
      if (!move.has_value() || SeparationGained(*move) < 0 ||
          Load(move->to, 1) >= Load(move->from, 0) ||
          !(requested || HasPlentyOfRoom(disks_[move->to.value()]))) {
        continue;
      }
      plan_.unbalanced = true;
      plan_.health.pending_blocks += BlocksInRow(layout_, row);
      AddMove(*move, ReplicaPlan::kOnlyRebalancing);
      least = LeastNextLoad(requested);
    }
  }

  void AddMove(const ReplicaMove& move, int priority) {
    busy_rows_.insert(move.row);
    CountRow(move.from, -1);
    CountRow(move.to, 1);
    CountFailoverLoad(move.row, move.column, move.from, -1);
    CountFailoverLoad(move.row, move.column, move.to, 1);
    room_bytes_[move.to.value()] -=
        BlocksInRow(layout_, move.row) * layout_.block_bytes;
    if (priority > plan_.priority) return;
    if (priority < plan_.priority) plan_.moves.clear();
    plan_.priority = priority;
    plan_.moves.push_back(move);
  }

  const Layout& layout_;
  const DiskSnapshot& snapshot_;
  const DiskInfos& disks_;
  const BadCopies& bad_;
  std::vector<ReplicaMove> running_;
  std::set<std::pair<int64_t, DiskId>> bad_rows_;
  // These four count the moves that are running or planned as made.
  std::set<int64_t> busy_rows_;
  std::vector<int64_t> rows_on_;
  std::vector<int64_t> room_bytes_;
  FailoverLoad failover_load_;
  ReplicaPlan plan_;
};

}  // namespace

DiskSnapshot::DiskSnapshot(const DiskInfos& disks, absl::Time out_since)
    : disks(disks), shares(FairShares(disks)), alike(!DisksDiffer(disks)) {
  std::set<NodeId> nodes;
  for (const DiskInfo& disk : disks) {
    leaving.push_back(
        disk.draining || disk.condition == Condition::kRemoved ||
        (disk.condition != Condition::kUp && disk.last_up < out_since));
    room_bytes.push_back(disk.free_bytes);
    if (disk.takes_copies()) nodes.insert(disk.node);
  }
  writable_nodes = nodes.size();
}

ReplicaPlan PlanReplicas(const Layout& layout, const DiskSnapshot& snapshot,
                         const BadCopies& bad,
                         absl::Span<const ReplicaMove> running,
                         bool rebalance) {
  return Planner(layout, snapshot, bad, running).Run(rebalance);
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
