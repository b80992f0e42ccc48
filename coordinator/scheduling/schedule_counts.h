// What the scheduler counts, from its start.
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

  // A disk has finished with a grant, `ahead` of its bytes' play time.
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
  // After a loss of disks.
  int64_t ended_streams = 0;
  // By Urgency.
  std::array<int64_t, 4> reads = {};
  int64_t failed_reads = 0;
  Histogram slack = Histogram::ForSlack();
};

}  // namespace segue
