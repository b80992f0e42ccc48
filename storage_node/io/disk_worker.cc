#include "storage_node/io/disk_worker.h"

#include <algorithm>
#include <cmath>

#include "absl/time/clock.h"
#include "common/runtime/event_loop.h"

namespace segue {
namespace {

constexpr size_t kMaxQueuedJobs = 4096;
constexpr int64_t kMaxQueuedWriteBytes = 32 << 20;
// An urgent read waits for at most a seek and this much transfer. Preemption
// costs a seek however short the slice, and shorter slices add system calls.
constexpr absl::Duration kSlice = absl::Microseconds(12500);
// How much time a modelled drive may make up after this process was held up.
constexpr absl::Duration kMaxCatchUp = absl::Milliseconds(250);

void SleepUntil(absl::Time time) { absl::SleepFor(time - MonotonicNow()); }

}  // namespace

DiskWorker::DiskWorker(DiskModel model, int64_t block_bytes)
    : model_(std::move(model)),
      block_bytes_(block_bytes),
      times_(model_.MeanReadTime(block_bytes), !model_.delays),
      thread_([this] { Work(); }) {}

DiskWorker::~DiskWorker() {
  {
    absl::MutexLock lock(&mutex_);
    stopping_ = true;
  }
  thread_.join();
}

void DiskWorker::Submit(std::shared_ptr<DiskJob> job) {
  job->queued_at = MonotonicNow();
  {
    absl::MutexLock lock(&mutex_);
    if (queue_.size() < kMaxQueuedJobs &&
        (!job->writes || queued_write_bytes_ < kMaxQueuedWriteBytes)) {
      if (job->writes) queued_write_bytes_ += job->bytes;
      return queue_.Push(std::move(job));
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
  stats.slow = times_.slow();
  return stats;
}

bool DiskWorker::MustStop(const DiskJob& job) const {
  return stopping_ || job.cancelled || queue_.ShouldPreempt(job);
}

void DiskWorker::Work() {
  const auto has_work = [this]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
    return stopping_ || queue_.size() > 0;
  };
  while (true) {
    std::shared_ptr<DiskJob> job;
    {
      absl::MutexLock lock(&mutex_);
      stats_.idle = true;
      mutex_.Await(absl::Condition(&has_work));
      if (queue_.size() == 0) return;
      stats_.idle = false;
      job = queue_.Pop(MonotonicNow(), times_.usual());
      if (stopping_) job->cancelled = true;
    }
    std::optional<absl::Status> outcome = absl::CancelledError("cancelled");
    if (!job->cancelled) {
      outcome = model_.delays ? RunModelled(*job) : RunReal(*job);
    }
    {
      absl::MutexLock lock(&mutex_);
      if (!outcome.has_value()) {
        queue_.Requeue(std::move(job));
        continue;
      }
      if (job->writes) queued_write_bytes_ -= job->bytes;
      if (!job->writes && outcome->ok()) ++stats_.reads;
      if (!outcome->ok() && !absl::IsCancelled(*outcome)) ++stats_.errors;
    }
    const EventLoop::InlineDispatchScope scope;
    job->done(*std::move(outcome));
  }
}

// The drive keeps a clock of its own, so that a thread that wakes late does not
// make the drive slower. No job ends sooner after its arrival than the model
// says.
std::optional<absl::Status> DiskWorker::RunModelled(DiskJob& job) {
  const absl::Time start =
      std::max({free_at_, job.queued_at, MonotonicNow() - kMaxCatchUp});
  const absl::Duration whole = model_.TransferTime(job.bytes, job.arm_position);
  const double slices =
      std::max(1.0, std::round(absl::FDivDuration(whole, kSlice)));
  const double slices_left = std::round(slices * (1 - job.progress));
  double slices_done = slices_left;
  absl::Time transfer_start;
  absl::Duration slice;
  {
    absl::MutexLock lock(&mutex_);
    transfer_start =
        start +
        model_.PositionTime(std::abs(job.arm_position - position_)) * slowdown_;
    slice = whole / slices * slowdown_;
    const auto must_stop = [&]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
      return MustStop(job);
    };
    if (slices_left > 1 &&
        mutex_.AwaitWithTimeout(
            absl::Condition(&must_stop),
            transfer_start + slice * slices_left - MonotonicNow())) {
      slices_done = std::clamp(
          std::ceil(absl::FDivDuration(MonotonicNow() - transfer_start, slice)),
          1.0, slices_left);
    }
    free_at_ = transfer_start + slice * slices_done;
    stats_.busy += free_at_ - start;
    times_.Record(std::max(times_.usual() * slowdown_,
                           std::exchange(real_read_time_, {})));
  }
  SleepUntil(free_at_);
  position_ = job.arm_position;
  job.progress += slices_done / slices;
  if (slices_done < slices_left) return std::nullopt;
  // The bytes move last, so that they are sent from the processor's cache.
  const absl::Time began = MonotonicNow();
  const absl::Status status = job.transfer(0, job.pages);
  if (job.bytes <= block_bytes_ && !job.writes) {
    real_read_time_ = MonotonicNow() - began;
  }
  return status;
}

std::optional<absl::Status> DiskWorker::RunReal(DiskJob& job) {
  const bool measured =
      !job.writes && job.pages_moved == 0 && job.bytes == block_bytes_;
  const absl::Time start = MonotonicNow();
  absl::MutexLock lock(&mutex_);
  const double slowdown = slowdown_;
  const absl::Duration expected = times_.usual() * job.bytes / block_bytes_;
  const int64_t slices = std::clamp<int64_t>(expected / kSlice, 1, job.pages);
  absl::Status status;
  do {
    const int64_t end = std::min(
        job.pages, job.pages_moved + (job.pages + slices - 1) / slices);
    mutex_.Unlock();
    const absl::Time began = MonotonicNow();
    status = job.transfer(std::exchange(job.pages_moved, end), end);
    if (slowdown > 1) absl::SleepFor((MonotonicNow() - began) * (slowdown - 1));
    mutex_.Lock();
  } while (status.ok() && job.pages_moved < job.pages && !MustStop(job));
  const absl::Duration took = MonotonicNow() - start;
  stats_.busy += took;
  const bool ended = !status.ok() || job.pages_moved == job.pages;
  // A read that was cut short still shows a disk that has turned slow.
  if (measured && (ended || took > times_.usual())) times_.Record(took);
  return ended ? std::optional(status) : std::nullopt;
}

}  // namespace segue
