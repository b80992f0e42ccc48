// Admission control for the papers' policies: each disk has a fixed number of
// slots in its cycle or frame, and each stream reserves one or more.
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

class SlotBudget {
 public:
  SlotBudget(int slots_per_disk, double bytes_per_second, Survive survive)
      : slots_per_disk_(slots_per_disk),
        bytes_per_second_(bytes_per_second),
        survive_(survive) {}

  // A faster stream counts as several at the base rate.
  int SlotsFor(double bytes_per_second) const;

  // These implement the Policy methods of the same names.
  void SetDisk(const DiskState& disk);
  absl::Status Admit(const StreamRequest& request);
  void Release(StreamId stream);
  Headroom HeadroomFor(double bytes_per_second) const;
  std::vector<StreamId> StreamsToEnd() const;

  // Returns one more than the highest disk id.
  int disk_count() const { return static_cast<int>(disks_.size()); }
  bool IsAvailable(DiskId disk) const {
    return disk.value() < disks_.size() && disks_[disk.value()].available;
  }
  // Returns the first replica on an available disk, or else the first replica.
  Copy FirstAvailable(const Copies& copies) const;

 private:
  struct Admitted {
    int slots = 0;
    int64_t order = 0;
  };
  struct Capacity {
    // The slots on available disks. Above this, streams are ended.
    int64_t working = 0;
    // Above this, new streams are refused.
    int64_t limit = 0;
  };

  const Capacity& capacity() const;
  std::string LimitName() const;

  const int slots_per_disk_;
  const double bytes_per_second_;
  const Survive survive_;
  std::vector<DiskState> disks_;
  mutable std::optional<Capacity> capacity_;
  absl::flat_hash_map<StreamId, Admitted> admitted_;
  int64_t reserved_ = 0;
  int64_t admissions_ = 0;
};

}  // namespace segue
