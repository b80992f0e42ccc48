#include "tools/system/interrupt.h"

#include <unistd.h>

#include <atomic>
#include <csignal>

#include "absl/time/clock.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

std::atomic<int> interrupts = 0;
std::atomic<int> last_seconds = 0;

}  // namespace

void CatchInterrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) {
    if (++interrupts == 2 && last_seconds > 0) alarm(last_seconds);
  };
  action.sa_flags = SA_RESTART;
  for (int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
  // Under nohup a hang-up is to be ignored.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN)
    sigaction(SIGHUP, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
}

bool Interrupted() { return interrupts > 0; }

int Interrupts() { return interrupts; }

void LimitLifeAfterSecondInterrupt(int seconds) { last_seconds = seconds; }

void ForgetInterrupt() { interrupts = 0; }

absl::Status CheckInterrupted() {
  return Interrupted() ? absl::CancelledError("interrupted") : absl::OkStatus();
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
