// The servers under comparison, as processes that end with this program.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "tools/bench/bench_clips.h"
#include "tools/system/process.h"

namespace segue::compare {

// A server gets SIGTERM when this object is destroyed, or when the thread that
// started it ends. Each keeps its files and its log in the folder `dir`, which
// it makes.
class Server {
 public:
  // Runs `segue up` with these flags, and stores the clips of MakeClips(). With
  // `copies` at 0, the policy chooses how many replicas they get.
  static absl::StatusOr<std::unique_ptr<Server>> StartSegue(
      const std::string& program, const std::string& dir,
      const std::vector<std::string>& flags,
      const std::vector<BenchClip>& clips, int copies = 0);

  // nginx reading files under `root` from slow disks. It reads a range of up to
  // `read_bytes` in one piece.
  static absl::StatusOr<std::unique_ptr<Server>> StartDiskNginx(
      const std::string& dir, const std::string& root, int64_t read_bytes);
  // nginx sending files under `root` from the page cache.
  static absl::StatusOr<std::unique_ptr<Server>> StartFileNginx(
      const std::string& dir, const std::string& root);
  // nginx relaying another server, and caching nothing.
  static absl::StatusOr<std::unique_ptr<Server>> StartProxyNginx(
      const std::string& dir, const Server& origin);

  ~Server();

  // Its HTTP ports on loopback. There is at least one.
  const std::vector<int>& ports() const { return ports_; }
  // The stripe unit that Segue chose for the clips, or 0 for nginx.
  int64_t stripe_bytes() const { return stripe_bytes_; }
  // The user and system time that all its processes have used so far.
  absl::Duration CpuTime() const { return process_.Usage().cpu_time; }

 private:
  explicit Server(Process process) : process_(process) {}

  // Returns once the log contains `ready`.
  static absl::StatusOr<std::unique_ptr<Server>> Start(
      const std::vector<std::string>& argv, const std::string& dir,
      const std::string& ready);
  static absl::StatusOr<std::unique_ptr<Server>> StartNginx(
      const std::string& dir, int workers, const std::string& main_directives,
      const std::string& http_directives, const std::string& location);

  const Process process_;
  std::vector<int> ports_;
  int64_t stripe_bytes_ = 0;
};

}  // namespace segue::compare
