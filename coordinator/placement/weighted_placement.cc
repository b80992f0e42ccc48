#include "coordinator/placement/weighted_placement.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <queue>
#include <random>
#include <utility>

namespace segue {
namespace {

constexpr double kAlikeSizes = 1.1;
// Two copies even out more than this, and measured speeds wander.
constexpr double kAlikeSpeeds = 1.5;
// Disks quicker than this count as equal, since they are not the bottleneck.
constexpr absl::Duration kQuickEnough = absl::Milliseconds(5);
// A few stored blocks say nothing about where reads will go, so DataShares adds
// this much to each disk, spread as new clips would be.
constexpr double kPriorBytesPerDisk = 16.0 * kDefaultBlockBytes;
constexpr int kSwapsPerCell = 8;

double Speed(const DiskInfo& disk) {
  return 1 / absl::ToDoubleSeconds(std::max(disk.read_time, kQuickEnough));
}

double UsedBytes(const DiskInfo& disk) {
  return static_cast<double>(disk.capacity_bytes - disk.free_bytes);
}

// Scales those that count to a mean of 1, and sets the rest to 1.
template <typename Counts>
std::vector<double> Normalize(std::vector<double> shares,
                              const DiskInfos& disks, Counts counts) {
  double sum = 0;
  double members = 0;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!counts(disks[i])) continue;
    sum += shares[i];
    ++members;
  }
  for (size_t i = 0; i < disks.size(); ++i) {
    shares[i] = counts(disks[i]) && sum > 0 ? shares[i] * members / sum : 1;
  }
  return shares;
}

// Returns shares in proportion to speed, but none above its share of `room`
// over the root of the cluster's fullness. That bound is loose while the
// cluster is empty, and is the share of the room itself when it is full.
std::vector<double> Shares(const DiskInfos& disks, int64_t DiskInfo::*room,
                           double new_bytes) {
  std::vector<size_t> writable;
  double used = new_bytes + 1;
  double capacity = 0;
  double all_room = 1;
  double speed_left = 0;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!disks[i].takes_copies()) continue;
    writable.push_back(i);
    used += UsedBytes(disks[i]);
    capacity += static_cast<double>(disks[i].capacity_bytes);
    all_room += static_cast<double>(disks[i].*room);
    speed_left += Speed(disks[i]);
  }
  const double looseness = std::sqrt(std::max(1.0, capacity / used));
  const auto bound = [&](size_t i) {
    return static_cast<double>(disks[i].*room) / all_room * looseness;
  };
  std::ranges::sort(writable, {},
                    [&](size_t i) { return bound(i) / Speed(disks[i]); });
  std::vector<double> shares(disks.size());
  double left = 1;
  for (size_t i : writable) {
    shares[i] = std::min(bound(i), left * Speed(disks[i]) / speed_left);
    left -= shares[i];
    speed_left -= Speed(disks[i]);
  }
  return Normalize(std::move(shares), disks,
                   [](const DiskInfo& disk) { return disk.takes_copies(); });
}

// A disk, among those that a clip is being placed on.
struct Candidate {
  DiskId id;
  // No row has two disks of one domain.
  uint32_t domain = 0;
  double weight = 0;
  int64_t most_rows = 0;
  int64_t rows = 0;
};

// Gives out the table's cells one at a time, each to the disk that is furthest
// behind its share. A random head start keeps short clips fair on average.
bool Apportion(std::vector<Candidate>& disks, int64_t rows, int copies,
               std::mt19937_64& random) {
  using Turn = std::pair<double, size_t>;
  std::priority_queue<Turn, std::vector<Turn>, std::greater<>> turns;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (disks[i].weight <= 0) continue;
    turns.emplace(std::uniform_real_distribution<>()(random) / disks[i].weight,
                  i);
  }
  std::map<uint32_t, int64_t> domain_rows;
  for (int64_t cells = rows * copies; cells > 0;) {
    if (turns.empty()) return false;
    const auto [when, i] = turns.top();
    turns.pop();
    Candidate& disk = disks[i];
    if (disk.rows == disk.most_rows || domain_rows[disk.domain] == rows)
      continue;
    ++disk.rows;
    ++domain_rows[disk.domain];
    --cells;
    turns.emplace(when + 1 / disk.weight, i);
  }
  return true;
}

// Fills the columns one after another, a domain at a time, which cannot bring a
// domain round to a row that it is in. Random swaps then give each disk many
// partners, so that a failed one's load spreads.
std::vector<DiskId> Arrange(std::vector<Candidate> disks, int64_t rows,
                            int copies, std::mt19937_64& random) {
  std::ranges::sort(disks, {}, &Candidate::domain);
  std::vector<const Candidate*> cells(rows * copies);
  int64_t filled = 0;
  for (const Candidate& disk : disks) {
    for (int64_t i = 0; i < disk.rows; ++i, ++filled) {
      cells[filled % rows * copies + filled / rows] = &disk;
    }
  }
  const auto fits = [&](size_t cell, const Candidate* disk) {
    const auto row = cells.begin() + cell / copies * copies;
    return cells[cell]->domain == disk->domain ||
           std::none_of(row, row + copies, [disk](const Candidate* other) {
             return other->domain == disk->domain;
           });
  };
  for (size_t swap = 0; swap < kSwapsPerCell * cells.size(); ++swap) {
    const size_t a = random() % cells.size();
    const size_t b = random() % cells.size();
    if (fits(a, cells[b]) && fits(b, cells[a])) std::swap(cells[a], cells[b]);
  }
  std::vector<DiskId> table;
  table.reserve(cells.size());
  for (const Candidate* disk : cells) table.push_back(disk->id);
  return table;
}

}  // namespace

bool DisksDiffer(const DiskInfos& disks) {
  std::vector<double> sizes;
  std::vector<double> speeds;
  for (const DiskInfo& disk : disks) {
    if (!disk.takes_copies()) continue;
    if (disk.capacity_bytes <= 0) return false;
    sizes.push_back(static_cast<double>(disk.capacity_bytes));
    speeds.push_back(Speed(disk));
  }
  const auto spread = [](const std::vector<double>& values) {
    return std::ranges::max(values) / std::ranges::min(values);
  };
  return !sizes.empty() &&
         (spread(sizes) > kAlikeSizes || spread(speeds) > kAlikeSpeeds);
}

std::optional<Layout> PlaceOnMixedDisks(const LayoutSpec& spec, int64_t bytes,
                                        const DiskInfos& disks, uint64_t seed) {
  if (spec.kind != LayoutSpec::Kind::kStripe || !DisksDiffer(disks)) {
    return std::nullopt;
  }
  std::vector<DiskLocation> writable;
  for (const DiskInfo& disk : disks) {
    if (disk.takes_copies()) writable.push_back({disk.id, disk.node});
  }
  // That settles everything but the disks in the table.
  absl::StatusOr<Layout> layout = PlaceClip(spec, bytes, writable, seed);
  if (!layout.ok()) return std::nullopt;
  const int64_t rows = layout->row_count();
  const int64_t row_bytes =
      (layout->chunk_count() + rows - 1) / rows * layout->chunk_bytes;
  const bool one_node =
      std::ranges::count(writable, writable[0].node, &DiskLocation::node) ==
      std::ssize(writable);
  const std::vector<double> weights = Shares(
      disks, &DiskInfo::free_bytes, static_cast<double>(bytes) * spec.copies);
  std::vector<Candidate> candidates;
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!disks[i].takes_copies()) continue;
    candidates.push_back(
        {.id = disks[i].id,
         .domain = one_node ? disks[i].id.value() : disks[i].node.value(),
         .weight = weights[i],
         .most_rows = disks[i].free_bytes / row_bytes});
  }
  std::mt19937_64 random(seed);
  if (!Apportion(candidates, rows, spec.copies, random)) return std::nullopt;
  layout->disks = Arrange(std::move(candidates), rows, spec.copies, random);
  return *std::move(layout);
}

std::vector<double> FairShares(const DiskInfos& disks) {
  return DisksDiffer(disks) ? Shares(disks, &DiskInfo::capacity_bytes, 0)
                            : std::vector<double>(disks.size(), 1);
}

DataShares::DataShares(const DiskInfos& disks)
    : coming(disks.size(), 1), held(disks.size()) {
  const auto counts = [](const DiskInfo& disk) {
    return disk.condition != Condition::kRemoved && disk.capacity_bytes > 0;
  };
  if (DisksDiffer(disks)) coming = Shares(disks, &DiskInfo::free_bytes, 0);
  for (size_t i = 0; i < disks.size(); ++i) {
    held[i] = UsedBytes(disks[i]) + kPriorBytesPerDisk * coming[i];
  }
  held = Normalize(std::move(held), disks, counts);
}

}  // namespace segue
