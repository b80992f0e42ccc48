#include "storage_node/io/disk_worker.h"

#include <algorithm>
#include <utility>

#include "absl/time/clock.h"
#include "common/runtime/event_loop.h"

namespace segue {
namespace {

constexpr size_t kMaxQueuedJobs = 4096;
constexpr int64_t kMaxQueuedWriteBytes = 32 << 20;
// A real job that takes less than this is cut only between its parts.
constexpr absl::Duration kShortestSlicedJob = absl::Milliseconds(3);

}  // namespace

DiskWorker::DiskWorker(DiskModel model, int64_t block_bytes,
                       std::unique_ptr<ReadRing> ring)
    : model_(std::move(model)),
      block_bytes_(block_bytes),
      slice_bytes_(model_.SliceBytes()),
      ring_(std::move(ring)),
      times_(model_.MeanCost(block_bytes), !model_.delays, model_.queue_depth) {
  if (ring_ != nullptr) {
    threads_.emplace_back([this] { WorkWithRing(); });
    return;
  }
  const int threads = model_.delays ? 1 : model_.queue_depth;
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

DiskWorker::~DiskWorker() {
  {
    absl::MutexLock lock(&mutex_);
    stopping_ = true;
  }
  for (std::thread& thread : threads_) thread.join();
}

void DiskWorker::Submit(std::shared_ptr<DiskJob> job) {
  job->queued_at = MonotonicNow();
  {
    absl::ReleasableMutexLock lock(&mutex_);
    if (queue_.size() < kMaxQueuedJobs &&
        (!job->writes || queued_write_bytes_ < kMaxQueuedWriteBytes)) {
      if (job->writes) queued_write_bytes_ += job->bytes;
      queue_.Push(std::move(job));
      const bool wake = std::exchange(wake_ring_, false);
      lock.Release();
      if (wake) ring_->Wake();
      return;
    }
  }
  job->done(absl::ResourceExhaustedError("the disk's queue is full"));
}

void DiskWorker::Cancel(DiskJob& job) {
  absl::MutexLock lock(&mutex_);  // Unlocking wakes the thread.
  job.cancelled = true;
}

void DiskWorker::SetSlowdown(double factor) {
  absl::MutexLock lock(&mutex_);
  slowdown_ = factor;
}

DiskWorker::Stats DiskWorker::stats() const {
  absl::MutexLock lock(&mutex_);
  Stats stats = stats_;
  stats.read_time = times_.usual();
  stats.seek_share = times_.cost().seek_share;
  stats.slow = times_.slow();
  stats.idle = taken_ == 0;
  return stats;
}

void DiskWorker::Work() {
  while (std::shared_ptr<DiskJob> job = Take(true)) {
    if (job->cancelled) {
      Release(std::move(job), absl::CancelledError("cancelled"));
    } else if (model_.delays) {
      std::optional<absl::Status> outcome = RunModelled(*job);
      Release(std::move(job), std::move(outcome));
    } else {
      Turn turn{.job = std::move(job)};
      absl::Status status;
      do {
        BeginSlice(turn);
        status = TransferSlice(turn);
        EndSlice(turn);
      } while (Continue(turn, status));
    }
  }
}

std::shared_ptr<DiskJob> DiskWorker::Take(bool wait) {
  const auto has_work = [this]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
    return stopping_ || queue_.size() > 0;
  };
  absl::MutexLock lock(&mutex_);
  if (wait) mutex_.Await(absl::Condition(&has_work));
  // Only the ring's thread does not wait here.
  wake_ring_ = !wait && queue_.size() == 0;
  if (queue_.size() == 0) return nullptr;
  ++taken_;
  std::shared_ptr<DiskJob> job = queue_.Pop(MonotonicNow(), times_.cost());
  if (stopping_) job->cancelled = true;
  return job;
}

void DiskWorker::Release(std::shared_ptr<DiskJob> job,
                         std::optional<absl::Status> outcome) {
  {
    absl::MutexLock lock(&mutex_);
    --taken_;
    wake_ring_ = false;
    if (!outcome.has_value() && (job->cancelled || stopping_)) {
      outcome = absl::CancelledError("cancelled");
    }
    if (!outcome.has_value()) return queue_.Requeue(std::move(job));
    if (job->writes) queued_write_bytes_ -= job->bytes;
    if (!job->writes && outcome->ok()) ++stats_.reads;
    if (!outcome->ok() && !absl::IsCancelled(*outcome)) ++stats_.errors;
  }
  const EventLoop::InlineDispatchScope scope;
  job->done(*std::move(outcome));
}

bool DiskWorker::MustStop(const DiskJob& job) const {
  return stopping_ || job.cancelled || queue_.ShouldPreempt(job);
}

void DiskWorker::SendPart(DiskJob& job) {
  const EventLoop::InlineDispatchScope scope;
  job.send_part();
  job.part_begin = job.moved;
}

void DiskWorker::BeginSlice(Turn& turn) {
  const DiskJob& job = *turn.job;
  absl::MutexLock lock(&mutex_);
  turn.slice_end = times_.cost().Of(job.bytes) < kShortestSlicedJob
                       ? job.PartEnd()
                       : std::min(job.NextStop(), job.moved + slice_bytes_);
  turn.slowdown = slowdown_;
  turn.began = MonotonicNow();
  AdvanceClocks(turn.began);
  turn.shared_clock_began = shared_clock_;
  ++in_flight_;
}

absl::Status DiskWorker::TransferSlice(const Turn& turn) {
  absl::Status status = turn.job->transfer(turn.job->moved, turn.slice_end);
  if (turn.slowdown > 1) {
    absl::SleepFor((MonotonicNow() - turn.began) * (turn.slowdown - 1));
  }
  return status;
}

void DiskWorker::EndSlice(Turn& turn) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = MonotonicNow();
  AdvanceClocks(now);
  --in_flight_;
  turn.took += now - turn.began;
  turn.share += shared_clock_ - turn.shared_clock_began;
}

bool DiskWorker::Continue(Turn& turn, const absl::Status& status) {
  DiskJob& job = *turn.job;
  turn.bytes += turn.slice_end - job.moved;
  job.moved = turn.slice_end;
  const bool ended = !status.ok() || job.moved == job.bytes;
  if (!ended && job.moved == job.PartEnd()) SendPart(job);
  {
    absl::MutexLock lock(&mutex_);
    if (!ended && !MustStop(job)) return true;
    if (!job.writes && turn.share > absl::ZeroDuration()) {
      times_.Record(turn.took, turn.bytes,
                    absl::FDivDuration(turn.took, turn.share));
    }
  }
  Release(std::move(turn.job), ended ? std::optional(status) : std::nullopt);
  return false;
}

void DiskWorker::AdvanceClocks(absl::Time now) {
  const absl::Duration passed = now - std::exchange(clocks_at_, now);
  if (in_flight_ == 0) return;
  stats_.busy += passed;
  shared_clock_ += passed / in_flight_;
}

}  // namespace segue
