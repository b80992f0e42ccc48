// The default policy's admission control: a stream is admitted only if the
// disks have time left for its reads. Load is counted in block reads a second,
// and a longer read as the number of those that would take as long.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "common/model/read_cost.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

class DiskTimeBudget {
 public:
  DiskTimeBudget(int64_t block_bytes, absl::Duration read_ahead,
                 Survive survive);

  // These implement the Policy methods of the same names.
  void SetDisk(const DiskState& disk);
  absl::Status Admit(const StreamRequest& request);
  void Release(StreamId stream);
  double UnreservedReadsPerSecond() const;
  Headroom HeadroomFor(double bytes_per_second) const;
  std::vector<StreamId> StreamsToEnd() const;
  // Whether the admitted streams need less than 80% of the disks' time.
  bool HasTimeToSpare() const;

  // Affects only the cost of streams that are admitted afterwards.
  void set_read_ahead(absl::Duration time) { read_ahead_ = time; }

  struct Load {
    double ReadsPerSecond(absl::Duration mean_dwell) const {
      return playing + per_jump / absl::ToDoubleSeconds(mean_dwell);
    }

    // In block reads: for each second of play, and for each jump.
    double playing = 0;
    double per_jump = 0;
  };
  Load LoadOf(const StreamRequest& request) const;

 private:
  struct Admitted {
    double bytes_per_second = 0;
    int64_t read_bytes = 0;
    absl::Duration mean_dwell;
    // Above 1 for a clip with one replica.
    double surcharge = 1;
    // CostOf() the fields above.
    double reads_per_second = 0;
    int64_t order = 0;
  };
  struct Capacity {
    // What the available disks can serve. Above this load, streams are ended.
    double sustainable = 0;
    // Above this load, new streams are refused.
    double limit = 0;
    bool limited_by_reserve = false;
    // True if the disks that hold the most for their speed saturate first.
    bool uneven = false;
    // The factor by which that raises the cost of a clip with one replica.
    double one_copy_cost = 1;
    ReadCost mean_disk;
  };

  Load LoadOf(double bytes_per_second, int64_t read_bytes) const;
  Admitted Describe(const StreamRequest& request) const;
  double CostOf(const Admitted& stream) const;
  const Capacity& capacity() const;
  std::string LimitName() const;

  const int64_t block_bytes_;
  absl::Duration read_ahead_;
  const Survive survive_;
  std::map<DiskId, DiskState> disks_;
  // Each disk's lowest recent read time. It rises only after a 10% slowdown.
  std::map<DiskId, absl::Duration> steady_read_times_;
  mutable std::optional<Capacity> capacity_;
  absl::flat_hash_map<StreamId, Admitted> admitted_;
  double reserved_ = 0;
  int64_t admissions_ = 0;
};

}  // namespace segue
