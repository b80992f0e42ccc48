// One uploaded file, from its first byte until it is stored or has failed.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "tools/ingest/title_options.h"

namespace segue::ingest {

// A job passes through these in order, but may fail in any of them.
enum class JobState {
  kReceiving,
  kQueued,
  kPackaging,
  kStoring,
  kDone,
  kFailed
};

// Indexed by JobState.
inline constexpr const char* kJobStateNames[] = {
    "receiving", "queued", "packaging", "storing", "done", "failed"};

// Belongs to the server's loop, and is changed only by Jobs.
struct Job {
  bool finished() const { return state >= JobState::kDone; }
  bool takes_bytes() const { return state == JobState::kReceiving && !ending; }

  std::string id;
  TitleOptions options;
  // Unset until the end for a PUT that does not state it.
  std::optional<int64_t> bytes;
  // A tus upload's Upload-Metadata. Unset for a PUT.
  std::optional<std::string> metadata;

  JobState state = JobState::kReceiving;
  // Includes the bytes that are on their way to the disk.
  int64_t received_bytes = 0;
  // When the job was made, or bytes last arrived; on the monotonic clock.
  absl::Time last_active;
  // The share of packaging and storing that is done.
  double processed = 0;
  std::vector<std::string> notices;
  std::string error;

  // Its files are being removed, after which it is finished.
  bool ending = false;
  // Read by the thread that runs the job.
  std::atomic<bool> cancelled = false;
  // The size of its folder while it runs, as that thread last measured it.
  std::atomic<int64_t> folder_bytes = 0;
  std::vector<std::function<void()>> on_finished;
};

using JobPtr = std::shared_ptr<Job>;

}  // namespace segue::ingest
