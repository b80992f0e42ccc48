#include "tools/cluster/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/status.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// A storage node reads its whole index first.
constexpr absl::Duration kStartLimit = absl::Minutes(5);
constexpr absl::Duration kStopLimit = absl::Seconds(8);
constexpr absl::Duration kDrainLimit = absl::Seconds(30);

// Nullopt once it has ended. A leader's state says that before its other
// threads have closed their files, so those are counted too. See proc(5).
std::optional<uint64_t> StartTimeOf(int pid) {
  const std::string stat =
      ReadFile(absl::StrCat("/proc/", pid, "/stat")).value_or("");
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

bool AllEndWithin(const std::vector<Process>& processes, absl::Duration limit) {
  // Not WaitUntil(): this is what an interrupted command does next.
  const absl::Time deadline = MonotonicNow() + limit;
  while (std::any_of(processes.begin(), processes.end(),
                     [](const Process& p) { return p.IsRunning(); })) {
    if (MonotonicNow() > deadline) return false;
    absl::SleepFor(absl::Milliseconds(10));
  }
  return true;
}

}  // namespace

bool Process::IsRunning() const {
  return pid > 0 && StartTimeOf(pid) == started;
}

void Process::Signal(int signal) const {
  if (IsRunning()) kill(pid, signal);
}

absl::StatusOr<StartingServer> StartingServer::Start(
    const std::vector<std::string>& arguments, const std::string& log,
    bool detach) {
  ASSIGN_OR_RETURN(const File errors,
                   File::Open(log, O_WRONLY | O_CREAT | O_APPEND));
  ASSIGN_OR_RETURN(const File nothing, File::Open("/dev/null", O_RDONLY));
  int ends[2];
  if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0) return ErrnoStatus("pipe");
  StartingServer server;
  server.log_ = log;
  server.output_ = File(ends[0], "a server's output");
  const File output(ends[1], "");
  std::error_code ignored;
  std::string program =
      std::filesystem::read_symlink("/proc/self/exe", ignored);
  std::vector<char*> argv = {program.data()};
  for (const std::string& argument : arguments) {
    argv.push_back(const_cast<char*>(argument.c_str()));
  }
  argv.push_back(nullptr);

  const pid_t pid = fork();
  if (pid < 0) return ErrnoStatus("cannot start a process");
  if (pid == 0) {
    setsid();
    if (!detach) prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(nothing.descriptor(), STDIN_FILENO);
    dup2(output.descriptor(), STDOUT_FILENO);
    dup2(errors.descriptor(), STDERR_FILENO);
    closefrom(STDERR_FILENO + 1);
    execv(argv[0], argv.data());
    _exit(127);
  }
  server.process_ = {pid, StartTimeOf(pid).value_or(0)};
  return server;
}

absl::StatusOr<std::vector<std::string>> StartingServer::WaitUntilListening() {
  std::string line;
  RETURN_IF_ERROR(WaitUntil(
      [&] {
        char buffer[512];
        const ssize_t length =
            read(output_.descriptor(), buffer, sizeof(buffer));
        if (length > 0) line.append(buffer, length);
        return length == 0 || line.ends_with('\n');
      },
      kStartLimit, absl::Milliseconds(5)));
  absl::string_view addresses = absl::StripAsciiWhitespace(line);
  if (absl::ConsumePrefix(&addresses, "listening on ")) {
    return absl::StrSplit(addresses, ' ');
  }
  const std::string log = ReadFile(log_).value_or("");
  absl::string_view last = absl::StripAsciiWhitespace(log);
  last.remove_prefix(last.rfind('\n') + 1);
  // The server's own line begins with its command's name.
  if (absl::StartsWith(last, "segue ")) last.remove_prefix(last.find(':') + 2);
  return absl::UnavailableError(last.empty() ? "it ended without a word"
                                             : last);
}

absl::Status StopProcesses(const std::vector<Process>& processes) {
  for (const int signal : {SIGTERM, SIGKILL}) {
    for (const Process& process : processes) {
      process.Signal(signal);
      // A second signal skips the drain. Two of one kind might merge.
      process.Signal(SIGINT);
      process.Signal(SIGCONT);
    }
    if (!AllEndWithin(processes, kStopLimit)) continue;
    // Those that this process started are its to collect.
    for (const Process& process : processes) {
      if (process.pid > 0) waitpid(process.pid, nullptr, WNOHANG);
    }
    return absl::OkStatus();
  }
  return absl::DeadlineExceededError("some processes survive even SIGKILL");
}

absl::Status DrainAndStop(const Process& process) {
  process.Signal(SIGTERM);
  process.Signal(SIGCONT);
  AllEndWithin({process}, kDrainLimit);
  return StopProcesses({process});
}

}  // namespace segue
