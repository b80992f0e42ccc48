#include "tools/cli/interrupt.h"

#include <atomic>
#include <csignal>

#include "absl/time/clock.h"
#include "common/event_loop.h"
#include "common/status.h"

namespace segue {
namespace {

std::atomic<bool> interrupted = false;

}  // namespace

void CatchInterrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = SA_RESTART;
  for (int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
  // Under nohup a hang-up is to be ignored.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN)
    sigaction(SIGHUP, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

bool Interrupted() { return interrupted; }

void ForgetInterrupt() { interrupted = false; }

absl::Status CheckInterrupted() {
  return interrupted ? absl::CancelledError("interrupted") : absl::OkStatus();
}

absl::Status WaitUntil(const std::function<bool()>& done, absl::Duration limit,
                       absl::Duration interval) {
  const absl::Time deadline = MonotonicNow() + limit;
  while (!done()) {
    RETURN_IF_ERROR(CheckInterrupted());
    if (MonotonicNow() > deadline)
      return absl::DeadlineExceededError("timed out");
    absl::SleepFor(interval);
  }
  return absl::OkStatus();
}

}  // namespace segue
