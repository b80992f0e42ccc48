#include "coordinator/scheduling/usable_throughput.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace segue {
namespace {

// The choice between two replicas evens out a ratio of up to 2.
constexpr double kBalancedWithin = 1.5;
// The share of time kept free on a single disk whose reads arrive at random and
// have no other replica. A larger group's load varies less, and needs less.
constexpr double kLoneDiskMargin = 0.3;
constexpr int kFittingRounds = 64;
constexpr double kTiny = 1e-9;

double Speed(const DiskState& disk) {
  return 1 / absl::ToDoubleSeconds(disk.read_time);
}

double DataPerSpeed(const DiskState& disk) {
  return disk.data_share / Speed(disk);
}

bool LessLoaded(const DiskState& a, const DiskState& b) {
  return DataPerSpeed(a) < DataPerSpeed(b);
}

}  // namespace

bool UsableThroughput::Balanced(const std::vector<DiskState>& disks) {
  if (disks.size() < 2) return true;
  const auto [least, most] =
      std::minmax_element(disks.begin(), disks.end(), LessLoaded);
  return DataPerSpeed(*most) <= kBalancedWithin * DataPerSpeed(*least);
}

UsableThroughput::UsableThroughput(std::vector<DiskState> disks) {
  std::sort(disks.rbegin(), disks.rend(), LessLoaded);
  std::map<NodeId, size_t> nodes;
  for (const DiskState& disk : disks) nodes.emplace(disk.node, nodes.size());
  for (const DiskState& disk : disks) {
    data_ += disk.data_share;
    disks_.push_back(
        {disk, nodes.size() > 1 ? nodes[disk.node] : disks_.size()});
  }
  domains_ = nodes.size() > 1 ? nodes.size() : disks_.size();
  FitWeights();
}

// Fits the weights by iteration. A domain cannot pair with itself, so a large
// one needs more than a proportional weight to get its share of the data.
void UsableThroughput::FitWeights() {
  std::vector<double> data(domains_, kTiny);
  for (const Disk& disk : disks_) data[disk.domain] += disk.state.data_share;
  std::vector<double> weights = data;
  for (int round = 0; round < kFittingRounds; ++round) {
    const double all = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (size_t i = 0; i < domains_; ++i) {
      // The square root damps each step, which would otherwise oscillate.
      weights[i] = std::sqrt(weights[i] / all * data[i] /
                             std::max(1 - weights[i] / all, kTiny));
    }
  }
  for (Disk& disk : disks_) {
    disk.weight =
        weights[disk.domain] * disk.state.data_share / data[disk.domain];
  }
}

double UsableThroughput::Mirrored(const Lost& lost) const {
  // The group starts as the lost disks, and grows in the order of `disks_`.
  // `pairs` measures the blocks that have both replicas within it.
  std::vector<double> domain_weight(domains_);
  double weight = 0;
  double pairs = 0;
  const auto add = [&](const Disk& disk) {
    pairs += disk.weight * (weight - domain_weight[disk.domain]);
    weight += disk.weight;
    domain_weight[disk.domain] += disk.weight;
  };
  for (const Disk& disk : disks_) {
    if (lost(disk.state)) add(disk);
  }
  // Blocks that are only on lost disks cannot be read, so they add no load.
  pairs = 0;
  struct Group {
    double speed = 0;
    double data = 0;
    double pairs = 0;
  };
  std::vector<Group> groups;
  Group all;
  for (const Disk& disk : disks_) {
    if (lost(disk.state)) continue;
    add(disk);
    all = {all.speed + Speed(disk.state), all.data + disk.state.data_share,
           pairs};
    groups.push_back(all);
  }
  double reads = all.speed;
  double members = 0;
  for (const Group& group : groups) {
    ++members;
    // Whatever the pairing, the other disks cannot serve more than they hold.
    const double share =
        std::min(1.0, std::max(group.pairs / (all.pairs + kTiny),
                               1 - 2 * (all.data - group.data) / data_));
    if (share <= 0) continue;
    const double margin = kLoneDiskMargin * std::sqrt((1 - share) / members);
    reads = std::min(reads, group.speed * (1 - margin) / share);
  }
  return reads;
}

double UsableThroughput::AfterWorstLoss(Survive loss) const {
  double reads = Mirrored([](const DiskState&) { return false; });
  if (loss == Survive::kNone) return reads;
  const auto unit_of = [loss](const DiskState& disk) {
    return loss == Survive::kNode ? disk.node.value() : disk.id.value();
  };
  // Try two losses: the fastest unit, which leaves the least speed, and the
  // fullest, which leaves the most blocks with a single replica.
  std::map<uint32_t, double> speeds;
  std::map<uint32_t, double> data;
  for (const Disk& disk : disks_) {
    speeds[unit_of(disk.state)] += Speed(disk.state);
    data[unit_of(disk.state)] += disk.state.data_share;
  }
  for (const auto* units : {&speeds, &data}) {
    const auto most = std::ranges::max_element(
        *units, {}, [](const auto& unit) { return unit.second; });
    reads = std::min(reads, Mirrored([&](const DiskState& disk) {
                       return unit_of(disk) == most->first;
                     }));
  }
  return reads;
}

double UsableThroughput::Unmirrored() const {
  double data = 0;
  double highest_load = kTiny;
  for (const Disk& disk : disks_) {
    if (!disk.state.available) continue;
    data += disk.state.data_share;
    highest_load = std::max(highest_load, DataPerSpeed(disk.state));
  }
  return data / highest_load;
}

}  // namespace segue
