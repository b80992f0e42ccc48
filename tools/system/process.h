// Starts, signals, measures and stops other processes.
#pragma once

#include <csignal>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/runtime/file.h"

namespace segue {

struct Pipe {
  // `flags` as for pipe2(2). Both ends are closed on exec.
  static absl::StatusOr<Pipe> Open(int flags = 0);

  File read_end;
  File write_end;
};

struct SpawnOptions {
  // The descriptors that become the program's stdout and stderr.
  int output = -1;
  int errors = -1;
  // Sent to the program when the thread that started it ends. 0 sends none.
  int parent_death_signal = SIGKILL;
  // Gives the program a session of its own, and closes every other descriptor
  // that it would inherit.
  bool daemon = false;
};

struct ResourceUsage {
  // User and system time so far, including that of running descendants.
  absl::Duration cpu_time;
  int64_t resident_bytes = 0;
  int64_t peak_resident_bytes = 0;
  int64_t descriptors = 0;
};

// Identifies a process, which need not be a child of this one, and does not
// own it. The kernel reuses process ids, so the start time is compared too.
struct Process {
  // Looks for `argv[0]` on the PATH and starts it, without a shell and with no
  // input. It leads a new process group, so Ctrl-C reaches only the caller.
  // NotFound if there is no such program.
  static absl::StatusOr<Process> Spawn(const std::vector<std::string>& argv,
                                       const SpawnOptions& options);

  bool IsRunning() const;
  // Does nothing unless the process is running.
  void Signal(int signal) const;
  // All zeros unless the process is running.
  ResourceUsage Usage() const;

  int pid = 0;
  // In clock ticks since boot.
  uint64_t started = 0;
};

// The path of the executable that this process runs. In the portable archive it
// is the launcher script, which names itself in $SEGUE_LAUNCHER.
std::string ThisProgram();

// Waits for all of them to end, and reaps those that are children of this
// process. False if `limit` passes first. An interrupt does not end the wait,
// because stopping processes is what an interrupted command does next.
bool AwaitExit(const std::vector<Process>& processes, absl::Duration limit);

// Asks them to end at once, and after a few seconds kills those that have not.
absl::Status StopProcesses(const std::vector<Process>& processes);

}  // namespace segue
