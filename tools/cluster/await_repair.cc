#include "tools/cluster/await_repair.h"

#include "absl/strings/str_cat.h"
#include "tools/cli/framework/progress.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr absl::Duration kStuckAfter = absl::Minutes(2);
// One status may predate the latest change, so several must show no work.
constexpr int kQuietPolls = 3;

}  // namespace

absl::StatusOr<v1::GetStatusResponse> AwaitRepair(Connection& cluster) {
  absl::StatusOr<v1::GetStatusResponse> status;
  Progress progress;
  int64_t work_done = -1;
  absl::Time moved_at;
  int quiet_polls = 0;
  const absl::Status waited = WaitUntil(
      [&] {
        status = cluster.Status();
        if (!status.ok()) return true;
        const v1::GetStatusResponse::Repair& repair = status->repair();
        const int64_t done =
            repair.copied_blocks() +
            (repair.scrubbing_disks() > 0 ? repair.scrubbed_chunks() : 0);
        if (std::exchange(work_done, done) != done) moved_at = MonotonicNow();
        if (MonotonicNow() - moved_at > kStuckAfter) {
          status = absl::DeadlineExceededError(absl::StrCat(
              "nothing has been copied for two minutes. ", repair.trouble()));
          return true;
        }
        progress.Show(
            repair.scrubbing_disks() > 0
                ? absl::StrCat("checking ", repair.scrubbing_disks(), " disks")
                : absl::StrCat(repair.pending_blocks(), " blocks to copy"));
        const bool quiet = repair.scrubbing_disks() == 0 &&
                           !repair.rebalancing() &&
                           repair.unsurveyed_clips() == 0 &&
                           repair.pending_blocks() <= repair.blocked_blocks();
        quiet_polls = quiet ? quiet_polls + 1 : 0;
        return quiet_polls == kQuietPolls;
      },
      absl::InfiniteDuration(), absl::Milliseconds(100));
  if (waited.ok()) return status;
  return absl::CancelledError("interrupted; the work goes on in the cluster");
}

}  // namespace segue
