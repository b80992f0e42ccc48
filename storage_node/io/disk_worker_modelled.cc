// How a DiskWorker delays jobs to match a DiskModel.
//
// The drive keeps a clock of its own, `free_at_`, so that a thread that wakes
// late or is sending a part does not make the drive slower. No part ends sooner
// after its job's arrival than the model says.
#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/time/clock.h"
#include "common/runtime/event_loop.h"
#include "storage_node/io/disk_worker.h"

namespace segue {
namespace {

// How much time a modelled drive may make up after this process was held up.
constexpr absl::Duration kMaxCatchUp = absl::Milliseconds(250);

}  // namespace

std::optional<absl::Status> DiskWorker::RunModelled(DiskJob& job) {
  const absl::Time start =
      std::max({free_at_, job.queued_at, MonotonicNow() - kMaxCatchUp});
  {
    absl::MutexLock lock(&mutex_);
    const absl::Duration access =
        model_.PositionTime(std::abs(job.arm_position - position_)) * slowdown_;
    // With a deep queue, the access overlaps the transfers of earlier jobs.
    free_at_ =
        std::max(start + access / model_.queue_depth, job.queued_at + access);
    stats_.busy += free_at_ - start;
  }
  position_ = job.arm_position;
  for (bool after_seek = true;; after_seek = false) {
    if (!AwaitModelledTransfer(job, after_seek)) return std::nullopt;
    if (job.moved < job.PartEnd()) continue;
    // The bytes move last, so that they are sent from the processor's cache.
    const absl::Time began = MonotonicNow();
    absl::Status status = job.transfer(job.part_begin, job.moved);
    if (!job.writes) {
      real_read_time_ =
          (MonotonicNow() - began) /
          std::max<int64_t>(1, (job.moved - job.part_begin) / block_bytes_);
    }
    if (!status.ok() || job.moved == job.bytes) return status;
    SendPart(job);
    if (job.cancelled) return std::nullopt;
  }
}

bool DiskWorker::AwaitModelledTransfer(DiskJob& job, bool after_seek) {
  const int64_t wanted = job.NextStop() - job.moved;
  int64_t bytes = wanted;
  {
    absl::MutexLock lock(&mutex_);
    const auto time_for = [&, slowdown = slowdown_](int64_t length) {
      return model_.TransferTime(length, job.arm_position) * slowdown;
    };
    const auto must_stop = [&]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
      return MustStop(job);
    };
    const int64_t least = after_seek ? slice_bytes_ : 0;
    if (wanted > least &&
        mutex_.AwaitWithTimeout(absl::Condition(&must_stop),
                                free_at_ + time_for(wanted) - MonotonicNow())) {
      // The drive saw an urgent read arrive, however late this thread is.
      const absl::Time asked =
          job.urgent() ? MonotonicNow()
                       : queue_.UrgentSince().value_or(MonotonicNow());
      const double slices = std::ceil(
          absl::FDivDuration(asked - free_at_, time_for(slice_bytes_)));
      bytes = static_cast<int64_t>(
          std::clamp(slices * static_cast<double>(slice_bytes_),
                     static_cast<double>(least), static_cast<double>(wanted)));
    }
    job.moved += bytes;
    free_at_ += time_for(bytes);
    stats_.busy += time_for(bytes);
    if (after_seek) {
      times_.Record(std::max(times_.usual() * slowdown_,
                             std::exchange(real_read_time_, {})),
                    block_bytes_);
    }
  }
  absl::SleepFor(free_at_ - MonotonicNow());
  return bytes == wanted;
}

}  // namespace segue
