#include "tools/system/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <filesystem>
#include <optional>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr absl::Duration kStopLimit = absl::Seconds(8);

// Empty if the process has gone. See proc(5) for the files.
std::string ReadProcFile(int pid, const std::string& name) {
  return ReadFile(absl::StrCat("/proc/", pid, "/", name)).value_or("");
}

std::vector<std::string> ListProcFolder(int pid, const std::string& name) {
  const std::string folder = absl::StrCat("/proc/", pid, "/", name);
  std::vector<std::string> entries;
  std::error_code error;
  for (std::filesystem::directory_iterator at(folder, error), end;
       !error && at != end; at.increment(error)) {
    entries.push_back(at->path().filename());
  }
  return entries;
}

// Nullopt once the process has ended. Its main thread becomes a zombie before
// its other threads have closed their files, so those are counted too.
std::optional<uint64_t> StartTimeOf(int pid) {
  const std::string stat = ReadProcFile(pid, "stat");
  const std::vector<std::string> fields =
      absl::StrSplit(stat.substr(stat.rfind(')') + 1), ' ', absl::SkipEmpty());
  constexpr size_t kState = 0;
  constexpr size_t kThreads = 17;
  constexpr size_t kStartTime = 19;
  uint64_t started = 0;
  if (fields.size() <= kStartTime ||
      (fields[kState] == "Z" && fields[kThreads] == "1") ||
      !absl::SimpleAtoi(fields[kStartTime], &started)) {
    return std::nullopt;
  }
  return started;
}

absl::Duration CpuTimeOfTree(int pid) {
  clockid_t clock = 0;
  timespec used{};
  if (clock_getcpuclockid(pid, &clock) == 0) clock_gettime(clock, &used);
  absl::Duration total = absl::DurationFromTimespec(used);
  for (const std::string& thread : ListProcFolder(pid, "task")) {
    const std::string children =
        ReadProcFile(pid, absl::StrCat("task/", thread, "/children"));
    for (absl::string_view word : absl::StrSplit(children, ' ')) {
      if (int child = 0; absl::SimpleAtoi(word, &child)) {
        total += CpuTimeOfTree(child);
      }
    }
  }
  return total;
}

// Runs in the child, so it makes only calls that are safe after fork() in a
// program with threads. Writes errno to `failure` if the program cannot start.
[[noreturn]] void Exec(char* const* argv, const SpawnOptions& options,
                       pid_t parent, int failure) {
  prctl(PR_SET_PDEATHSIG, options.parent_death_signal);
  const bool orphaned = options.parent_death_signal != 0 && getppid() != parent;
  options.daemon ? setsid() : setpgid(0, 0);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  if (!orphaned && dup2(options.output, STDOUT_FILENO) >= 0 &&
      dup2(options.errors, STDERR_FILENO) >= 0 &&
      dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0) {
    if (options.daemon) {
      constexpr int kLastKept = STDERR_FILENO + 1;
      if (failure != kLastKept) failure = dup3(failure, kLastKept, O_CLOEXEC);
      closefrom(kLastKept + 1);
    }
    execvp(argv[0], argv);
  }
  const int error = errno;
  _exit(write(failure, &error, sizeof error) < 0 ? 126 : 127);
}

}  // namespace

absl::StatusOr<Pipe> Pipe::Open(int flags) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC | flags) != 0) {
    return ErrnoStatus("cannot make a pipe");
  }
  return Pipe{File(ends[0], "a pipe"), File(ends[1], "a pipe")};
}

absl::StatusOr<Process> Process::Spawn(const std::vector<std::string>& argv,
                                       const SpawnOptions& options) {
  SEGUE_CHECK(!argv.empty());
  const std::string context = absl::StrCat("cannot run ", argv[0]);
  std::vector<char*> pointers(argv.size() + 1);
  for (size_t i = 0; i < argv.size(); ++i) {
    pointers[i] = const_cast<char*>(argv[i].c_str());
  }
  ASSIGN_OR_RETURN(Pipe failure, Pipe::Open());
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) return ErrnoStatus(context);
  if (child == 0) {
    Exec(pointers.data(), options, parent, failure.write_end.descriptor());
  }
  failure.write_end = File();
  int error = 0;
  if (TEMP_FAILURE_RETRY(
          read(failure.read_end.descriptor(), &error, sizeof error)) <= 0) {
    return Process{child, StartTimeOf(child).value_or(0)};
  }
  TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  return absl::Status(error == ENOENT ? absl::StatusCode::kNotFound
                                      : absl::StatusCode::kUnavailable,
                      absl::StrCat(context, ": ", std::strerror(error)));
}

bool Process::IsRunning() const {
  return pid > 0 && StartTimeOf(pid) == started;
}

void Process::Signal(int signal) const {
  if (IsRunning()) kill(pid, signal);
}

ResourceUsage Process::Usage() const {
  if (!IsRunning()) return {};
  const std::string status = ReadProcFile(pid, "status");
  const auto bytes_after = [&status](const std::string& label) -> int64_t {
    const size_t at = status.find(label);
    if (at == std::string::npos) return 0;
    return 1024 * std::strtoll(&status[at + label.size()], nullptr, 10);
  };
  return {.cpu_time = CpuTimeOfTree(pid),
          .resident_bytes = bytes_after("VmRSS:"),
          .peak_resident_bytes = bytes_after("VmHWM:"),
          .descriptors = std::ssize(ListProcFolder(pid, "fd"))};
}

std::string ThisProgram() {
  if (const char* launcher = std::getenv("SEGUE_LAUNCHER")) return launcher;
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/exe", ignored);
}

bool AwaitExit(const std::vector<Process>& processes, absl::Duration limit) {
  const absl::Time deadline = MonotonicNow() + limit;
  while (std::ranges::any_of(processes, &Process::IsRunning)) {
    if (MonotonicNow() > deadline) return false;
    absl::SleepFor(absl::Milliseconds(10));
  }
  for (const Process& process : processes) {
    if (process.pid > 0) waitpid(process.pid, nullptr, WNOHANG);
  }
  return true;
}

absl::Status StopProcesses(const std::vector<Process>& processes) {
  for (const int signal : {SIGTERM, SIGKILL}) {
    for (const Process& process : processes) {
      process.Signal(signal);
      // A second signal makes a Segue server skip its graceful shutdown. It is
      // of another kind, because the kernel may merge two that are alike.
      process.Signal(SIGINT);
      process.Signal(SIGCONT);
    }
    if (AwaitExit(processes, kStopLimit)) return absl::OkStatus();
  }
  return absl::DeadlineExceededError("some processes survive even SIGKILL");
}

}  // namespace segue
