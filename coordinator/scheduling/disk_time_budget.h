// Admission by disk time, for clips that are striped over all the disks.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// Counts in block reads a second.
class DiskTimeBudget {
 public:
  DiskTimeBudget(int64_t block_bytes, absl::Duration read_ahead,
                 Survive survive);

  // As the methods of Policy.
  void SetDisk(const DiskState& disk);
  absl::Status Admit(const StreamRequest& request);
  void Release(StreamId stream);
  Headroom HeadroomFor(double bytes_per_second) const;
  std::vector<StreamId> StreamsToEnd() const;
  // Whether the admitted streams leave a good part of the disks' time unused.
  bool HasTimeToSpare() const;

  // For streams that are admitted from now on.
  void set_read_ahead(absl::Duration time) { read_ahead_ = time; }

  // What one stream costs: its rate, and what its jumps throw away.
  double ReadsPerSecond(double bytes_per_second,
                        absl::Duration mean_dwell) const;

 private:
  struct Admitted {
    double reads_per_second = 0;
    int64_t order = 0;
  };
  struct Capacity {
    // Of the disks that work now. Beyond it, streams are ended.
    double bearable = 0;
    // What may be promised.
    double limit = 0;
    bool limited_by_reserve = false;
    // Some disks are full before the rest, as they hold more for their speed.
    bool uneven = false;
    // What that makes a clip with one copy cost, over one with two.
    double one_copy_cost = 1;
  };

  const Capacity& capacity() const;
  std::string LimitName() const;

  const int64_t block_bytes_;
  absl::Duration read_ahead_;
  const Survive survive_;
  std::map<DiskId, DiskState> disks_;
  // Each disk's least of late. It rises only for a marked slowing.
  std::map<DiskId, absl::Duration> steady_read_times_;
  mutable std::optional<Capacity> capacity_;
  absl::flat_hash_map<StreamId, Admitted> admitted_;
  double promised_ = 0;
  int64_t admissions_ = 0;
};

}  // namespace segue
