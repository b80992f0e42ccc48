#include "tools/system/subprocess.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr size_t kMaxTextBytes = size_t{16} << 20;
constexpr int kPollMs = 50;

class Pipe {
 public:
  Pipe() { ok_ = pipe2(ends_.data(), O_CLOEXEC) == 0; }
  Pipe(const Pipe&) = delete;
  Pipe& operator=(const Pipe&) = delete;
  ~Pipe() {
    CloseReadEnd();
    CloseWriteEnd();
  }

  bool ok() const { return ok_; }
  int read_end() const { return ends_[0]; }
  int write_end() const { return ends_[1]; }
  void CloseReadEnd() { Close(ends_[0]); }
  void CloseWriteEnd() { Close(ends_[1]); }

 private:
  static void Close(int& fd) {
    if (fd >= 0) close(fd);
    fd = -1;
  }

  std::array<int, 2> ends_ = {-1, -1};
  bool ok_ = false;
};

// Only calls that are safe after fork() in a program with threads. Sends errno
// to `failure` if the program cannot be started.
[[noreturn]] void BecomeProgram(char* const* argv, pid_t parent, int output,
                                int errors, int failure) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // Ctrl-C then reaches only the parent, which reports it as a cancellation.
  setpgid(0, 0);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  if (getppid() == parent && dup2(output, STDOUT_FILENO) >= 0 &&
      dup2(errors, STDERR_FILENO) >= 0 &&
      dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0) {
    execvp(argv[0], argv);
  }
  const int error = errno;
  _exit(write(failure, &error, sizeof error) < 0 ? 126 : 127);
}

void Drain(Pipe& pipe, const std::function<void(absl::string_view)>& on_line,
           std::string& text) {
  std::array<char, 16384> buffer;
  const ssize_t count = read(pipe.read_end(), buffer.data(), buffer.size());
  if (count < 0 && errno == EINTR) return;
  if (count <= 0) {
    pipe.CloseReadEnd();
    if (on_line && !text.empty()) text.push_back('\n');
  } else {
    text.append(buffer.data(), count);
  }
  if (on_line) {
    size_t start = 0;
    for (size_t end; (end = text.find('\n', start)) != std::string::npos;
         start = end + 1) {
      on_line(absl::string_view(text).substr(start, end - start));
    }
    text.erase(0, start);
  }
  if (text.size() > kMaxTextBytes) text.resize(kMaxTextBytes);
}

}  // namespace

absl::StatusOr<ProcessResult> RunProcess(const std::vector<std::string>& argv,
                                         const ProcessOptions& options) {
  SEGUE_CHECK(!argv.empty());
  const std::string context = absl::StrCat("cannot run ", argv[0]);
  std::vector<char*> pointers;
  pointers.reserve(argv.size() + 1);
  for (const std::string& word : argv) {
    pointers.push_back(const_cast<char*>(word.c_str()));
  }
  pointers.push_back(nullptr);

  Pipe output;
  Pipe errors;
  Pipe failure;
  if (!output.ok() || !errors.ok() || !failure.ok())
    return ErrnoStatus(context);
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) return ErrnoStatus(context);
  if (child == 0) {
    BecomeProgram(pointers.data(), parent, output.write_end(),
                  errors.write_end(), failure.write_end());
  }
  absl::Cleanup end_child = [child] {
    kill(child, SIGKILL);
    TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  };
  for (Pipe* pipe : {&output, &errors, &failure}) pipe->CloseWriteEnd();
  int error = 0;
  if (TEMP_FAILURE_RETRY(read(failure.read_end(), &error, sizeof error)) > 0) {
    return absl::Status(error == ENOENT ? absl::StatusCode::kNotFound
                                        : absl::StatusCode::kUnavailable,
                        absl::StrCat(context, ": ", std::strerror(error)));
  }

  ProcessResult result;
  int status = 0;
  for (;;) {
    if (options.keep_going && !options.keep_going()) {
      return absl::CancelledError("cancelled");
    }
    const bool closed = output.read_end() < 0 && errors.read_end() < 0;
    if (closed && waitpid(child, &status, WNOHANG) != 0) break;
    std::array<pollfd, 2> ready = {pollfd{output.read_end(), POLLIN, 0},
                                   pollfd{errors.read_end(), POLLIN, 0}};
    if (poll(ready.data(), ready.size(), closed ? 1 : kPollMs) <= 0) continue;
    if (ready[0].revents != 0) {
      Drain(output, options.on_output_line, result.output);
    }
    if (ready[1].revents != 0) {
      Drain(errors, options.on_error_line, result.errors);
    }
  }
  std::move(end_child).Cancel();
  result.exit_code =
      WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return result;
}

}  // namespace segue
