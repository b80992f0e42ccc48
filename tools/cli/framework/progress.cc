#include "tools/cli/framework/progress.h"

#include <unistd.h>

#include <iostream>
#include <utility>

#include "absl/strings/str_format.h"
#include "common/runtime/event_loop.h"

namespace segue {
namespace {

constexpr char kRewriteLine[] = "\r\033[K";

absl::Duration Interval(bool terminal) {
  return terminal ? absl::Milliseconds(100) : absl::Seconds(5);
}

}  // namespace

Progress::Progress()
    : terminal_(isatty(STDERR_FILENO) != 0),
      next_(MonotonicNow() + Interval(terminal_)) {}

void Progress::Show(const std::string& text) {
  if (MonotonicNow() < next_) return;
  next_ = MonotonicNow() + Interval(terminal_);
  showing_ = terminal_;
  std::cerr << (terminal_ ? kRewriteLine + text : text + "\n");
}

void Progress::Show(const std::string& label, double share) {
  Show(absl::StrFormat("%s %.0f%%", label, 100 * share));
}

void Progress::Clear() {
  if (std::exchange(showing_, false)) std::cerr << kRewriteLine;
}

}  // namespace segue
