#include "tools/ingest/jobs.h"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/subtitles/sidecar.h"
#include "tools/system/confinement.h"

namespace segue::ingest {
namespace {

// Packaging writes a file's tracks, and then the clip, beside the file.
constexpr int64_t kWorkingCopies = 2;
constexpr size_t kMaxNotices = 100;
constexpr absl::Duration kExpiryPeriod = absl::Seconds(1);
// How often a running job's files are measured and flushed.
constexpr absl::Duration kWatchPeriod = absl::Milliseconds(250);

bool IsRunning(const Job& job) {
  return job.state == JobState::kPackaging || job.state == JobState::kStoring;
}

// Returns the file's notices. It is read now, so that a mistake in it does not
// come to light only after the whole video has been sent.
absl::StatusOr<std::vector<std::string>> SpoolSubtitles(
    const Scratch& scratch, const Limits& limits, const Job& job,
    const std::string& name, const std::string& bytes) {
  ASSIGN_OR_RETURN(
      const subtitles::Cues cues,
      subtitles::ReadSubtitles(bytes, job.options.subtitle_encoding));
  if (scratch.FreeBytes() - std::ssize(bytes) < limits.free_bytes ||
      scratch.UsedBytes() + std::ssize(bytes) > limits.scratch_bytes) {
    return absl::ResourceExhaustedError("the scratch space is full");
  }
  RETURN_IF_ERROR(scratch.WriteSubtitles(job.id, name, bytes));
  return cues.notices;
}

}  // namespace

Jobs::Jobs(EventLoop& loop, const Scratch& scratch, const Limits& limits,
           JobEnvironment environment)
    : loop_(loop),
      scratch_(scratch),
      limits_(limits),
      environment_(std::move(environment)),
      workers_(limits.running_jobs),
      expiry_(loop) {
  if (environment_.idle_priority) {
    disk_.Post(TakeIdleDiskPriority);
    for (Worker& worker : workers_) worker.thread.Post(TakeIdleDiskPriority);
  }
  ExpireUploads();
}

Jobs::~Jobs() {
  for (const JobPtr& job : jobs_) job->cancelled = true;
  for (Worker& worker : workers_) worker.thread.Stop();
  disk_.Stop();
  for (const JobPtr& job : jobs_) {
    job->on_finished.clear();
    if (!job->finished()) scratch_.Remove(job->id);
  }
}

absl::Status Jobs::Add(const JobPtr& job) {
  if (closed_) {
    return absl::UnavailableError("the ingest process is stopping; try again");
  }
  absl::Status room = CheckRoom(*job, job->bytes.value_or(0));
  if (room.ok() &&
      std::ssize(jobs_) - std::ssize(finished_) >= limits_.unfinished_jobs) {
    room = absl::AbortedError(absl::StrCat(
        "there are ", limits_.unfinished_jobs,
        " unfinished uploads, which is the limit (--max-uploads); wait for "
        "one, or remove one with DELETE /v1/jobs/ID"));
  }
  if (!room.ok()) {
    ++refusals_;
    return room;
  }
  job->last_active = MonotonicNow();
  jobs_.push_back(job);
  disk_.Post([this, job] {
    const absl::Status made = scratch_.Add(job->id);
    if (made.ok()) return;
    loop_.Post(lifetime_.Guard([this, job, made] { Fail(job, made); }));
  });
  return absl::OkStatus();
}

absl::Status Jobs::CheckRoom(const Job& job, int64_t bytes) const {
  if (bytes > limits_.upload_bytes) {
    return absl::OutOfRangeError(absl::StrCat(
        "the file is larger than the limit of ",
        FormatBytes(limits_.upload_bytes), " (--max-upload-size)"));
  }
  std::vector<int64_t> sizes = {bytes};
  int64_t on_disk = job.received_bytes;
  for (const JobPtr& other : jobs_) {
    if (other.get() == &job || other->finished()) continue;
    sizes.push_back(other->bytes.value_or(other->received_bytes));
    on_disk += std::max(other->received_bytes, other->folder_bytes.load());
  }
  // At worst the largest files are packaged at the same time.
  std::sort(sizes.rbegin(), sizes.rend());
  const auto largest_end =
      sizes.begin() + std::min(limits_.running_jobs, std::ssize(sizes));
  const int64_t needed =
      std::accumulate(sizes.begin(), sizes.end(), int64_t{0}) +
      kWorkingCopies * std::accumulate(sizes.begin(), largest_end, int64_t{0});
  const bool over_limit = needed > limits_.scratch_bytes;
  if (!over_limit &&
      needed - on_disk <= scratch_.FreeBytes() - limits_.free_bytes) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(absl::StrCat(
      "there is no room to package the file, which takes three times its "
      "size: ",
      over_limit ? absl::StrCat("scratch space is limited to ",
                                FormatBytes(limits_.scratch_bytes),
                                " (--scratch-size)")
                 : "the scratch disk is too full",
      sizes.size() > 1 ? "; try again when other uploads have finished" : ""));
}

JobPtr Jobs::Find(const std::string& id) const {
  const auto found = std::ranges::find(jobs_, id, &Job::id);
  return found == jobs_.end() ? nullptr : *found;
}

void Jobs::Append(const JobPtr& job, absl::Cord bytes,
                  const std::function<void(const absl::Status&)>& done) {
  SEGUE_CHECK(job->takes_bytes());
  const int64_t offset = job->received_bytes;
  const auto size = static_cast<int64_t>(bytes.size());
  if (!job->bytes.has_value()) {
    if (const absl::Status room = CheckRoom(*job, offset + size); !room.ok()) {
      ++refusals_;
      Fail(job, room);
      job->on_finished.emplace_back([done, room] { done(room); });
      return;
    }
  }
  job->received_bytes += size;
  job->last_active = MonotonicNow();
  received_bytes_ += size;
  disk_.Post([this, job, offset, bytes = std::move(bytes), done] {
    const absl::Status written = scratch_.Write(job->id, offset, bytes);
    loop_.Post(lifetime_.Guard([this, job, written, done] {
      if (!written.ok()) Fail(job, written);
      done(written);
    }));
  });
}

void Jobs::AddSubtitles(const JobPtr& job, const std::string& name,
                        const absl::Cord& bytes,
                        const std::function<void(const absl::Status&)>& done) {
  // The job is queued only after its last bytes, which the disk gets later.
  SEGUE_CHECK(job->takes_bytes() && job->bytes > job->received_bytes);
  disk_.Post([this, job, name, bytes, done] {
    const auto notices =
        SpoolSubtitles(scratch_, limits_, *job, name, std::string(bytes));
    loop_.Post(lifetime_.Guard([job, name, notices, done] {
      if (!notices.ok()) return done(notices.status());
      job->options.subtitles.insert(name);
      const std::string label = absl::StrCat(kSubtitlePrefix, name, ": ");
      std::erase_if(job->notices, [&label](const std::string& line) {
        return line.starts_with(label);
      });
      for (const std::string& line : *notices) {
        if (job->notices.size() < kMaxNotices)
          job->notices.push_back(label + ForUploader(line));
      }
      done(absl::OkStatus());
    }));
  });
}

void Jobs::Enqueue(const JobPtr& job) {
  if (!job->takes_bytes()) return;
  job->bytes = job->received_bytes;
  job->state = JobState::kQueued;
  queue_.push_back(job);
  LogInfo("upload received", {{"job", job->id},
                              {"clip", job->options.name},
                              {"bytes", job->received_bytes}});
  StartQueued();
}

void Jobs::StartQueued() {
  // Jobs for one name run in turn, so that the last one sent is the one kept.
  const auto can_start = [this](const JobPtr& job) {
    return std::ranges::none_of(workers_, [&job](const Worker& worker) {
      return worker.job != nullptr &&
             worker.job->options.name == job->options.name;
    });
  };
  for (Worker& worker : workers_) {
    if (worker.job != nullptr) continue;
    const auto next = std::ranges::find_if(queue_, can_start);
    if (next == queue_.end()) return;
    worker.job = *next;
    queue_.erase(next);
    worker.job->state = JobState::kPackaging;
    worker.thread.Post([this, &worker, job = worker.job] {
      const absl::Status outcome = Run(job);
      loop_.Post(lifetime_.Guard([this, &worker, outcome] {
        Finish(std::exchange(worker.job, nullptr), outcome);
        StartQueued();
      }));
    });
  }
}

absl::Status Jobs::Run(const JobPtr& job) {
  const absl::Time deadline = MonotonicNow() + limits_.packaging_time;
  absl::Time next_watch = MonotonicNow() + kWatchPeriod;
  JobCallbacks callbacks;
  callbacks.progress = [&](bool storing, double share) {
    loop_.Post([job, storing, share] {
      if (storing) job->state = JobState::kStoring;
      job->processed = std::max(job->processed, share);
    });
  };
  callbacks.notice = [&](const std::string& line) {
    loop_.Post([job, line] {
      if (job->notices.size() < kMaxNotices) job->notices.push_back(line);
    });
  };
  callbacks.check = [&] {
    if (job->cancelled) return absl::CancelledError("the job was cancelled");
    if (MonotonicNow() > deadline) {
      return absl::DeadlineExceededError(absl::StrCat(
          "packaging and storing took longer than the limit of ",
          FormatTime(limits_.packaging_time), " (--packaging-time)"));
    }
    if (MonotonicNow() < next_watch) return absl::OkStatus();
    scratch_.Flush(job->id);
    job->folder_bytes = scratch_.UsedBytes(job->id);
    next_watch = MonotonicNow() + kWatchPeriod;
    // A file that must be converted can grow beyond what was set aside for it.
    if (scratch_.UsedBytes() > limits_.scratch_bytes) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "packaging needs more than the ", FormatBytes(limits_.scratch_bytes),
          " of scratch space (--scratch-size)"));
    }
    return scratch_.FreeBytes() < limits_.free_bytes
               ? absl::ResourceExhaustedError("the scratch disk is full")
               : absl::OkStatus();
  };
  return RunJob(environment_, scratch_.FolderOf(job->id), job->options,
                callbacks);
}

void Jobs::Fail(const JobPtr& job, const absl::Status& cause) {
  if (job->ending || IsRunning(*job)) return;
  std::erase(queue_, job);
  Finish(job, cause);
}

void Jobs::Finish(const JobPtr& job, const absl::Status& outcome) {
  job->ending = true;
  const auto removed = lifetime_.Guard([this, job, outcome] {
    job->state = outcome.ok() ? JobState::kDone : JobState::kFailed;
    job->error = std::string(outcome.message());
    ++(outcome.ok() ? done_jobs_ : failed_jobs_);
    if (outcome.ok()) {
      LogInfo("upload stored", {{"job", job->id}, {"clip", job->options.name}});
    } else {
      LogInfo("upload failed", {{"job", job->id},
                                {"clip", job->options.name},
                                {"cause", job->error}});
    }
    finished_.push_back(job);
    for (const auto& call : std::exchange(job->on_finished, {})) call();
    while (std::ssize(finished_) > limits_.finished_jobs) {
      std::erase(jobs_, finished_.front());
      finished_.pop_front();
    }
  });
  disk_.Post([this, job, removed] {
    scratch_.Remove(job->id);
    loop_.Post(removed);
  });
}

void Jobs::Remove(const JobPtr& job, const std::function<void()>& done) {
  const auto forget = [this, job, done] {
    std::erase(jobs_, job);
    std::erase(finished_, job);
    done();
  };
  if (job->finished()) return forget();
  job->cancelled = true;
  job->on_finished.emplace_back(forget);
  Fail(job, absl::CancelledError("the job was cancelled"));
}

void Jobs::ExpireUploads() {
  const absl::Time oldest = MonotonicNow() - limits_.upload_expiry;
  for (const JobPtr& job : jobs_) {
    if (!job->takes_bytes() || job->last_active > oldest) continue;
    Fail(job, absl::DeadlineExceededError(absl::StrCat(
                  "the upload expired, since no bytes came for ",
                  FormatTime(limits_.upload_expiry), " (--upload-expiry)")));
  }
  expiry_.After(kExpiryPeriod, [this] { ExpireUploads(); });
}

bool Jobs::busy() const {
  return std::ranges::any_of(jobs_, [](const JobPtr& job) {
    return job->state == JobState::kQueued || IsRunning(*job);
  });
}

void Jobs::AddMetrics(MetricsPage& page) const {
  for (const JobState state : {JobState::kReceiving, JobState::kQueued,
                               JobState::kPackaging, JobState::kStoring}) {
    page.Gauge("segue_ingest_jobs", "Unfinished jobs.",
               int64_t{std::ranges::count(jobs_, state, &Job::state)},
               {{"state", kJobStateNames[static_cast<int>(state)]}});
  }
  for (const auto& [state, count] :
       {std::pair("done", done_jobs_), {"failed", failed_jobs_}}) {
    page.Counter("segue_ingest_finished_jobs_total", "Jobs that have ended.",
                 count, {{"state", state}});
  }
  page.Counter("segue_ingest_received_bytes_total", "Bytes of uploaded files.",
               received_bytes_);
  page.Counter("segue_ingest_refusals_total",
               "Uploads refused for their size, their number or lack of space.",
               refusals_);
  page.Gauge("segue_ingest_scratch_free_bytes",
             "Free space on the scratch folder's file system.",
             scratch_.FreeBytes());
}

}  // namespace segue::ingest
