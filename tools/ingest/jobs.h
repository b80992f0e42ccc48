// The table of jobs: admits them within the limits, spools their bytes, runs
// them in turn, and remembers how they ended. Nothing in it outlives the
// process.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/metrics/metrics.h"
#include "common/runtime/event_loop.h"
#include "tools/ingest/job.h"
#include "tools/ingest/job_process.h"
#include "tools/ingest/limits.h"
#include "tools/ingest/scratch.h"

namespace segue::ingest {

// Lives on its loop, which it never blocks for long. A job is finished only
// once its files are gone. Destroying this kills the jobs and removes their
// files.
//
// Refusals are OutOfRange for a file that is too large, Aborted for too many
// jobs, ResourceExhausted for lack of space, and Unavailable after Close().
class Jobs {
 public:
  // `scratch` must outlive it.
  Jobs(EventLoop& loop, const Scratch& scratch, const Limits& limits,
       JobEnvironment environment);
  ~Jobs();

  // Takes a job whose fields up to `metadata` are filled in.
  absl::Status Add(const JobPtr& job);
  // Null if there is none.
  JobPtr Find(const std::string& id) const;
  // The oldest first.
  const std::vector<JobPtr>& all() const { return jobs_; }

  // For a job that takes bytes. Calls `done` later, once these and all earlier
  // bytes are written. An error has ended the job.
  void Append(const JobPtr& job, absl::Cord bytes,
              const std::function<void(const absl::Status&)>& done);
  // For a job that takes bytes and still lacks some. Checks and keeps a
  // subtitle file, and calls `done` later. An error leaves the job as it was.
  void AddSubtitles(const JobPtr& job, const std::string& name,
                    const absl::Cord& bytes,
                    const std::function<void(const absl::Status&)>& done);
  // Queues a job whose bytes have all been written, unless it has ended.
  void Enqueue(const JobPtr& job);
  // Ends a job that is not running.
  void Fail(const JobPtr& job, const absl::Status& cause);
  // Stops the job if it is unfinished, forgets it, and calls `done`.
  void Remove(const JobPtr& job, const std::function<void()>& done);

  // Refuses new jobs from now on.
  void Close() { closed_ = true; }
  // Whether any job is queued or running.
  bool busy() const;
  const Limits& limits() const { return limits_; }
  void AddMetrics(MetricsPage& page) const;

 private:
  // Whether the unfinished jobs fit, if `job` has this many bytes.
  absl::Status CheckRoom(const Job& job, int64_t bytes) const;
  void StartQueued();
  // Runs on a worker. It only reads what no longer changes in the job.
  absl::Status Run(const JobPtr& job);
  void Finish(const JobPtr& job, const absl::Status& outcome);
  void ExpireUploads();

  EventLoop& loop_;
  const Scratch& scratch_;
  const Limits limits_;
  const JobEnvironment environment_;
  std::vector<JobPtr> jobs_;
  std::deque<JobPtr> queue_;
  // The jobs that are remembered, in the order in which they finished.
  std::deque<JobPtr> finished_;
  bool closed_ = false;

  int64_t received_bytes_ = 0;
  int64_t refusals_ = 0;
  int64_t done_jobs_ = 0;
  int64_t failed_jobs_ = 0;

  // Makes, writes and removes files, in the order of the requests.
  EventLoop disk_;
  struct Worker {
    EventLoop thread;
    // Null while it is idle.
    JobPtr job;
  };
  std::vector<Worker> workers_;
  Timer expiry_;
  Lifetime lifetime_;
};

}  // namespace segue::ingest
