// How many reads a second a set of unequal disks can really serve.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// A fast disk is no help with a block that it does not hold. So the sum of the
// speeds is only an upper bound: every group of disks must also keep up with
// the blocks whose copies all lie within it. Reads are taken to fall evenly on
// the stored video, and copies to pair off at random across nodes.
class UsefulReads {
 public:
  using Lost = std::function<bool(const DiskState&)>;

  // Whether each disk holds so nearly in proportion to its speed that the sum
  // is the answer.
  static bool Balanced(const std::vector<DiskState>& disks);

  explicit UsefulReads(std::vector<DiskState> disks);

  // Of clips with two copies, once those disks are out of use.
  double Mirrored(const Lost& lost) const;
  // The same, after the loss that would cost most.
  double Surviving(Survive loss) const;
  // Of clips with one copy, on the disks that are available.
  double Unmirrored() const;

 private:
  struct Disk {
    DiskState state;
    // Its node's number, or its own if there is only one node.
    size_t domain = 0;
    // A pair of disks in different domains holds blocks in proportion to the
    // product of these.
    double pull = 0;
  };

  void FitPulls();

  // Those with the most data for their speed first.
  std::vector<Disk> disks_;
  size_t domains_ = 0;
  // The sum of the shares.
  double data_ = 0;
};

}  // namespace segue
