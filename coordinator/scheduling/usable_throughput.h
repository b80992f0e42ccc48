// Estimates how many reads a second a set of unequal disks can serve.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// A disk can serve only the blocks that it holds, so the sum of the speeds is
// only an upper bound: every group of disks must also keep up with the blocks
// whose replicas all lie within it. The model assumes that reads fall evenly on
// the stored video, and that replicas are paired at random across nodes.
class UsableThroughput {
 public:
  using Lost = std::function<bool(const DiskState&)>;

  // Whether each disk's data is so nearly proportional to its speed that the
  // sum of the speeds is usable.
  static bool Balanced(const std::vector<DiskState>& disks);

  explicit UsableThroughput(std::vector<DiskState> disks);

  // Reads a second of clips with two replicas, without the `lost` disks.
  double Mirrored(const Lost& lost) const;
  // The same, after the worst loss of one disk or node.
  double AfterWorstLoss(Survive loss) const;
  // Reads a second of clips with one replica, on the available disks.
  double Unmirrored() const;

 private:
  struct Disk {
    DiskState state;
    // The failure domain: its node, or the disk itself if there is one node.
    size_t domain = 0;
    // A pair of disks in different domains holds blocks in proportion to the
    // product of these.
    double weight = 0;
  };

  void FitWeights();

  // Sorted by data for their speed, highest first.
  std::vector<Disk> disks_;
  size_t domains_ = 0;
  // The sum of every disk's data_share.
  double data_ = 0;
};

}  // namespace segue
