// Estimates a disk's time to read one block, and detects a disk that is slow.
#pragma once

#include <array>
#include <cstdint>

#include "absl/time/time.h"
#include "common/model/read_cost.h"

namespace segue {

class ServiceTimes {
 public:
  // If `learn`, usual() is a running average that starts from `cost`.
  // `queue_depth` is the number of reads in flight that keeps the disk full.
  ServiceTimes(const ReadCost& cost, bool learn, int queue_depth = 1)
      : cost_(cost), learn_(learn), queue_depth_(queue_depth) {}

  // Notes a read of any length. `in_flight` is the mean number of reads that
  // the disk had meanwhile, with this one.
  void Record(absl::Duration took, int64_t bytes, double in_flight = 1);

  // The disk time that one block takes when the disk is kept full.
  absl::Duration usual() const { return cost_.block_time; }
  const ReadCost& cost() const { return cost_; }
  // Whether most of the last five reads took over three times their usual time,
  // and over 100 ms. Any disk has one or two such reads now and then.
  bool slow() const;

 private:
  ReadCost cost_;
  bool learn_;
  int queue_depth_;
  int64_t samples_ = 0;
  int64_t learned_ = 0;
  // Scaled to one block, and zero for a read that was fast enough in any case.
  std::array<absl::Duration, 5> recent_;
};

}  // namespace segue
