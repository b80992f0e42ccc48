// Estimates a node's capacity from its traffic and the processor time in use.
#pragma once

#include <cstdint>
#include <deque>

#include "absl/time/time.h"
#include "common/model/node_capacity.h"

namespace segue {

// Running totals of processor time. Only their differences mean anything.
struct ProcessorSample {
  // Summed over the processors that the process may run on. Niced time and
  // waits for I/O are not busy.
  absl::Duration machine_busy;
  absl::Duration machine_total;
  int processors = 1;
  // The processors' worth of time that its cgroup may use, and what it used.
  double quota_cores = kUnlimited;
  absl::Duration cgroup_used;
  absl::Duration process_used;
};

// The shares of the machine's processor time that admission fills. A storage
// node's is higher, so that on a shared machine a network node, which can make
// viewers wait, reaches its limit first.
inline constexpr double kNetworkNodeProcessorShare = 0.88;
inline constexpr double kStorageNodeProcessorShare = 0.96;
// The share of one core that a process with one event loop fills.
inline constexpr double kEventLoopCores = 0.9;
inline constexpr double kUsableLinkShare = 0.9;

// Assumes that all busy time grows in proportion to the node's traffic. That
// errs low while there is little traffic, and is exact at the limit. It reads
// no clock and does no I/O.
class CapacityMeter {
 public:
  struct Options {
    double processor_share = kNetworkNodeProcessorShare;
    // The most processor time that the process itself can use.
    double process_cores = kUnlimited;
    double link_bytes_per_second = kUnlimited;
  };

  explicit CapacityMeter(const Options& options);

  // Must be called a few times a second. `bytes` is all the video that the node
  // has carried.
  void Add(const ProcessorSample& sample, int64_t bytes, absl::Time now);

  const NodeCapacity& capacity() const { return capacity_; }

 private:
  struct Reading {
    ProcessorSample sample;
    int64_t bytes = 0;
    absl::Time time;
  };

  const Options options_;
  // The latest window, oldest first.
  std::deque<Reading> readings_;
  NodeCapacity capacity_;
};

}  // namespace segue
