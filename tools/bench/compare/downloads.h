// Fetches whole clips over HTTP as fast as it can, and verifies each.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/runtime/event_loop.h"
#include "tools/bench/bench_clips.h"
#include "tools/system/http_client.h"

namespace segue::compare {

// The path at which every server under comparison offers a clip.
std::string PathOf(const BenchClip& clip);

// Every connection has clips of its own, so that a server can never share a
// read between two. Call its methods from one thread.
class Downloads {
 public:
  static constexpr int kClipsPerConnection = 2;

  struct Figures {
    // The clips that were finished.
    int64_t objects = 0;
    double mb_per_second = 0;
    double server_cores = 0;
    // Of this whole process.
    double client_cores = 0;
  };

  // Begins at once, on loopback. `clips` come from MakeClips(), with
  // kClipsPerConnection for each connection, and must outlive this.
  Downloads(const std::vector<BenchClip>& clips, int port);
  ~Downloads();

  // Measures for at least `time`, and until `objects` more clips have been
  // verified. `server_cpu` returns the server's processor time so far.
  absl::StatusOr<Figures> Measure(
      absl::Duration time, int64_t objects,
      const std::function<absl::Duration()>& server_cpu);

 private:
  struct Totals {
    int64_t objects = 0;
    int64_t bytes = 0;
    absl::Status failure;
  };
  struct Download {
    size_t clip = 0;
    int64_t bytes = 0;
    uint32_t checksum = 0;
  };

  Totals totals();
  void Fetch(size_t clip);
  void Take(Download* download, absl::string_view bytes);
  void End(Download* download, const absl::Status& status);

  const std::vector<BenchClip>& clips_;
  std::vector<uint32_t> checksums_;
  EventLoop loop_;
  std::optional<http::ClientPool> http_;
  // By connection.
  std::vector<Download> downloads_;
  Totals totals_;
};

}  // namespace segue::compare
