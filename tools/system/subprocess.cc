#include "tools/system/subprocess.h"

#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

#include "absl/cleanup/cleanup.h"
#include "common/runtime/status.h"
#include "tools/system/process.h"

namespace segue {
namespace {

constexpr size_t kMaxTextBytes = size_t{16} << 20;
constexpr int kPollMs = 50;

// Reads once from `pipe`, and closes it at its end. Complete lines go to
// `on_line` if that is set, and everything else is left in `text`.
void Drain(File& pipe, const std::function<void(absl::string_view)>& on_line,
           std::string& text) {
  std::array<char, 16384> buffer;
  const ssize_t count = read(pipe.descriptor(), buffer.data(), buffer.size());
  if (count < 0 && errno == EINTR) return;
  if (count <= 0) {
    pipe = File();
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
  ASSIGN_OR_RETURN(Pipe output, Pipe::Open());
  ASSIGN_OR_RETURN(Pipe errors, Pipe::Open());
  ASSIGN_OR_RETURN(
      const Process process,
      Process::Spawn(argv, {.output = output.write_end.descriptor(),
                            .errors = errors.write_end.descriptor()}));
  const pid_t child = process.pid;
  absl::Cleanup end_child = [child] {
    kill(child, SIGKILL);
    TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  };
  output.write_end = File();
  errors.write_end = File();

  ProcessResult result;
  int status = 0;
  for (;;) {
    if (options.keep_going && !options.keep_going()) {
      return absl::CancelledError("cancelled");
    }
    std::array<pollfd, 2> ready = {
        pollfd{output.read_end.descriptor(), POLLIN, 0},
        pollfd{errors.read_end.descriptor(), POLLIN, 0}};
    const bool closed = ready[0].fd < 0 && ready[1].fd < 0;
    if (closed && waitpid(child, &status, WNOHANG) != 0) break;
    if (poll(ready.data(), ready.size(), closed ? 1 : kPollMs) <= 0) continue;
    if (ready[0].revents != 0) {
      Drain(output.read_end, options.on_output_line, result.output);
    }
    if (ready[1].revents != 0) {
      Drain(errors.read_end, options.on_error_line, result.errors);
    }
  }
  std::move(end_child).Cancel();
  result.exit_code =
      WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return result;
}

}  // namespace segue
