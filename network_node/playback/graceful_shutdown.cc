#include "network_node/playback/graceful_shutdown.h"

#include <algorithm>
#include <utility>

namespace segue {
namespace {

// The time between two viewers, if there is no hurry. It is about one read on a
// slow disk.
constexpr absl::Duration kMaxSpacing = absl::Milliseconds(60);

}  // namespace

GracefulShutdown::Registration::Registration(GracefulShutdown& shutdown,
                                             Waker& waker)
    : shutdown_(shutdown),
      waker_(waker),
      place_(shutdown.waiting_.insert(shutdown.waiting_.end(), this)) {}

GracefulShutdown::Registration::~Registration() {
  if (!due_) shutdown_.waiting_.erase(place_);
}

absl::Status GracefulShutdown::Reason() {
  return absl::UnavailableError(
      "this network node is shutting down; carry on with another");
}

void GracefulShutdown::Begin(absl::Duration within) {
  if (std::exchange(begun_, true) || waiting_.empty()) return;
  WakeNext(MonotonicNow(),
           std::min(kMaxSpacing, within / std::ssize(waiting_)));
}

void GracefulShutdown::WakeNext(absl::Time when, absl::Duration spacing) {
  timer_.At(when, [=, this] {
    if (waiting_.empty()) return;
    Registration& next = *waiting_.front();
    waiting_.pop_front();
    next.due_ = true;
    WakeNext(when + spacing, spacing);
    next.waker_.Wake();
  });
}

}  // namespace segue
