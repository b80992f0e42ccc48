// The scheduler's counters for metrics. They start at zero with the scheduler.
#pragma once

#include <array>
#include <cstdint>

#include "absl/status/status.h"
#include "common/metrics/histogram.h"
#include "common/model/stream_contract.h"

namespace segue {

struct ScheduleCounts {
  void OnAdmission(const absl::Status& answer) {
    if (answer.ok()) ++admissions;
    if (absl::IsResourceExhausted(answer)) ++refusals;
  }

  // Counts a read that ended `ahead` of the time when its bytes play.
  void OnRead(Urgency urgency, bool failed, absl::Duration ahead) {
    ++reads[static_cast<size_t>(urgency)];
    if (failed) {
      ++failed_reads;
    } else if (urgency == Urgency::kTimed) {
      slack.Observe(ahead);
    }
  }

  int64_t admissions = 0;
  int64_t refusals = 0;
  // Streams that were ended because disks were lost.
  int64_t ended_streams = 0;
  // Indexed by Urgency.
  std::array<int64_t, 4> reads = {};
  int64_t failed_reads = 0;
  Histogram slack = Histogram::ForSlack();
};

}  // namespace segue
