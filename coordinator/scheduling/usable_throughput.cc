#include "coordinator/scheduling/usable_throughput.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace segue {
namespace {

// Up to twice, the second copy makes up the difference.
constexpr double kBalancedWithin = 1.5;
// What is kept free on a lone disk whose reads come at random and cannot move;
// see DiskTimeBudget. A larger group's load varies less.
constexpr double kLoneDiskMargin = 0.3;
constexpr int kFittingRounds = 64;
constexpr double kTiny = 1e-9;

double Speed(const DiskState& disk) {
  return 1 / absl::ToDoubleSeconds(disk.read_time);
}

double Burden(const DiskState& disk) { return disk.data_share / Speed(disk); }

bool LessBurdened(const DiskState& a, const DiskState& b) {
  return Burden(a) < Burden(b);
}

}  // namespace

bool UsefulReads::Balanced(const std::vector<DiskState>& disks) {
  if (disks.size() < 2) return true;
  const auto [least, most] =
      std::minmax_element(disks.begin(), disks.end(), LessBurdened);
  return Burden(*most) <= kBalancedWithin * Burden(*least);
}

UsefulReads::UsefulReads(std::vector<DiskState> disks) {
  std::sort(disks.rbegin(), disks.rend(), LessBurdened);
  std::map<NodeId, size_t> nodes;
  for (const DiskState& disk : disks) nodes.emplace(disk.node, nodes.size());
  for (const DiskState& disk : disks) {
    data_ += disk.data_share;
    disks_.push_back(
        {disk, nodes.size() > 1 ? nodes[disk.node] : disks_.size()});
  }
  domains_ = nodes.size() > 1 ? nodes.size() : disks_.size();
  FitPulls();
}

// A domain cannot pair with itself, so a large one needs more than its share of
// the pull to come out with its share of the data.
void UsefulReads::FitPulls() {
  std::vector<double> data(domains_, kTiny);
  for (const Disk& disk : disks_) data[disk.domain] += disk.state.data_share;
  std::vector<double> pulls = data;
  for (int round = 0; round < kFittingRounds; ++round) {
    const double all = std::accumulate(pulls.begin(), pulls.end(), 0.0);
    for (size_t i = 0; i < domains_; ++i) {
      // Half a step, as whole ones swing to and fro.
      pulls[i] = std::sqrt(pulls[i] / all * data[i] /
                           std::max(1 - pulls[i] / all, kTiny));
    }
  }
  for (Disk& disk : disks_) {
    disk.pull = pulls[disk.domain] * disk.state.data_share / data[disk.domain];
  }
}

double UsefulReads::Mirrored(const Lost& lost) const {
  // The group grows from the lost disks, the most burdened first. `pairs` is
  // how much lies wholly within it.
  std::vector<double> domain_pull(domains_);
  double pull = 0;
  double pairs = 0;
  const auto add = [&](const Disk& disk) {
    pairs += disk.pull * (pull - domain_pull[disk.domain]);
    pull += disk.pull;
    domain_pull[disk.domain] += disk.pull;
  };
  for (const Disk& disk : disks_) {
    if (lost(disk.state)) add(disk);
  }
  // What lies only on lost disks is read from none.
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
    // However copies pair off, the other disks serve no more than they hold.
    const double share =
        std::min(1.0, std::max(group.pairs / (all.pairs + kTiny),
                               1 - 2 * (all.data - group.data) / data_));
    if (share <= 0) continue;
    const double margin = kLoneDiskMargin * std::sqrt((1 - share) / members);
    reads = std::min(reads, group.speed * (1 - margin) / share);
  }
  return reads;
}

double UsefulReads::Surviving(Survive loss) const {
  double reads = Mirrored([](const DiskState&) { return false; });
  if (loss == Survive::kNone) return reads;
  const auto unit_of = [loss](const DiskState& disk) {
    return loss == Survive::kNode ? disk.node.value() : disk.id.value();
  };
  // The fastest leaves the least speed, and the fullest leaves the most blocks
  // with no choice of disk.
  std::map<uint32_t, double> speeds;
  std::map<uint32_t, double> data;
  for (const Disk& disk : disks_) {
    speeds[unit_of(disk.state)] += Speed(disk.state);
    data[unit_of(disk.state)] += disk.state.data_share;
  }
  for (const auto* units : {&speeds, &data}) {
    const auto most = std::max_element(
        units->begin(), units->end(),
        [](const auto& a, const auto& b) { return a.second < b.second; });
    reads = std::min(reads, Mirrored([&](const DiskState& disk) {
                       return unit_of(disk) == most->first;
                     }));
  }
  return reads;
}

double UsefulReads::Unmirrored() const {
  double data = 0;
  double burden = kTiny;
  for (const Disk& disk : disks_) {
    if (!disk.state.available) continue;
    data += disk.state.data_share;
    burden = std::max(burden, Burden(disk.state));
  }
  return data / burden;
}

}  // namespace segue
