// Starting and stopping a local cluster's servers.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"

namespace segue {

// Process ids are used again, so one is known by its start time as well.
struct Process {
  bool IsRunning() const;
  // Does nothing unless it is running.
  void Signal(int signal) const;

  int pid = 0;
  // In clock ticks since boot.
  uint64_t started = 0;
};

// A server that has been started but may not be listening yet.
class StartingServer {
 public:
  // Runs this program with `arguments`, in a session of its own, appending its
  // stderr to `log`. Unless `detach`, it dies with the calling thread.
  static absl::StatusOr<StartingServer> Start(
      const std::vector<std::string>& arguments, const std::string& log,
      bool detach);

  const Process& process() const { return process_; }
  // The words after "listening on" in its first line of output. If it exits
  // instead, the error is the last line of its log.
  absl::StatusOr<std::vector<std::string>> WaitUntilListening();

 private:
  Process process_;
  File output_;
  std::string log_;
};

// Asks them to end at once, and after a few seconds kills those that have not.
absl::Status StopProcesses(const std::vector<Process>& processes);

// The same for a server whose cluster goes on: it first hands over its work.
absl::Status DrainAndStop(const Process& process);

}  // namespace segue
