// How a Connection finds the leader among several coordinators.
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/model/leadership.h"
#include "common/runtime/status.h"
#include "tools/cluster/connection.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// An election takes about three seconds.
constexpr absl::Duration kElectionLimit = absl::Seconds(8);
// A coordinator's port is closed for a moment when its role changes.
constexpr absl::Duration kClosedLimit = absl::Seconds(2);
constexpr absl::Duration kProbeTimeout = absl::Seconds(1);
constexpr absl::Duration kBetweenRounds = absl::Milliseconds(50);

bool IsUnanswered(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

// Leaves the channel at the leader. A request that changes something cannot be
// given up on and sent elsewhere, so a cheap one goes first to find out who is
// frozen.
absl::Status FindLeader(rpc::Channel& coordinators, absl::Time deadline) {
  const absl::Time began = MonotonicNow();
  v1::ListClipsRequest probe;
  probe.set_page_size(1);
  probe.set_include_scratch(true);
  absl::Status refusal;
  bool any_running = false;
  for (;;) {
    absl::Status status;
    for (int i = 0; i < coordinators.peers(); ++i) {
      status =
          coordinators.CallAndWait<v1::ListClipsResponse>(probe, kProbeTimeout)
              .status();
      if (!IsUnanswered(status)) return absl::OkStatus();
      if (IsStandbyRefusal(status)) refusal = status;
      any_running |= !refusal.ok() || absl::IsDeadlineExceeded(status);
    }
    RETURN_IF_ERROR(CheckInterrupted());
    if (MonotonicNow() < (any_running ? deadline : began + kClosedLimit)) {
      absl::SleepFor(kBetweenRounds);
      continue;
    }
    if (!refusal.ok()) return Annotate(refusal, "no leader answers");
    return {status.code(), absl::StrCat("none of ", coordinators.address(),
                                        " answers: ", status.message())};
  }
}

}  // namespace

absl::Status Connection::CallLeader(const std::string& request_name,
                                    const std::function<absl::Status()>& call) {
  const bool several = coordinator_.peers() > 1;
  // A local cluster's one survivor is about to be elected, but a standby that
  // the user has named may never be.
  const bool patient = several || !dir_.empty();
  const bool only_reads = request_name.starts_with("Get") ||
                          request_name.starts_with("List") ||
                          request_name.starts_with("Backup");
  const absl::Time deadline = MonotonicNow() + kElectionLimit;
  if (several) RETURN_IF_ERROR(FindLeader(coordinator_, deadline));
  for (;;) {
    absl::Status status = call();
    const bool undelivered =
        IsStandbyRefusal(status) ||
        absl::StartsWith(status.message(), "nothing is listening");
    const bool again =
        patient && IsUnanswered(status) && (only_reads || undelivered);
    if (!again || MonotonicNow() >= deadline) return status;
    absl::SleepFor(kBetweenRounds);
    RETURN_IF_ERROR(FindLeader(coordinator_, deadline));
  }
}

}  // namespace segue
