// Admission by count: each disk has so many seats, one for each slot of a cycle
// or frame.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

class SeatBudget {
 public:
  SeatBudget(int seats_per_disk, double bytes_per_second, Survive survive)
      : seats_per_disk_(seats_per_disk),
        bytes_per_second_(bytes_per_second),
        survive_(survive) {}

  // A faster stream counts as several at the base rate.
  int SeatsFor(double bytes_per_second) const;

  // As the methods of Policy.
  void SetDisk(const DiskState& disk);
  absl::Status Admit(const StreamRequest& request);
  void Release(StreamId stream);
  Headroom HeadroomFor(double bytes_per_second) const;
  std::vector<StreamId> StreamsToEnd() const;

  // One more than the highest id.
  int disk_count() const { return static_cast<int>(disks_.size()); }
  bool Works(DiskId disk) const {
    return disk.value() < disks_.size() && disks_[disk.value()].available;
  }
  // The first copy whose disk works, or else the first.
  Copy FirstWorking(const Copies& copies) const;

 private:
  struct Admitted {
    int seats = 0;
    int64_t order = 0;
  };
  struct Capacity {
    // On the disks that work now.
    int64_t working = 0;
    // What may be promised.
    int64_t limit = 0;
  };

  const Capacity& capacity() const;
  std::string LimitName() const;

  const int seats_per_disk_;
  const double bytes_per_second_;
  const Survive survive_;
  std::vector<DiskState> disks_;
  mutable std::optional<Capacity> capacity_;
  absl::flat_hash_map<StreamId, Admitted> admitted_;
  int64_t taken_ = 0;
  int64_t admissions_ = 0;
};

}  // namespace segue
