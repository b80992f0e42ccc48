#include "network_node/playback/graceful_shutdown.h"

#include <algorithm>
#include <utility>

namespace segue {
namespace {

// About one read on a slow disk.
constexpr absl::Duration kUnhurriedSpacing = absl::Milliseconds(60);

}  // namespace

GracefulShutdown::Ticket::Ticket(GracefulShutdown& shutdown,
                                 std::function<void()> on_called)
    : shutdown_(shutdown),
      on_called_(std::move(on_called)),
      place_(shutdown.waiting_.insert(shutdown.waiting_.end(), this)) {}

GracefulShutdown::Ticket::~Ticket() {
  if (!called_) shutdown_.waiting_.erase(place_);
}

absl::Status GracefulShutdown::Reason() {
  return absl::UnavailableError(
      "this network node is shutting down; carry on with another");
}

void GracefulShutdown::Begin(absl::Duration within) {
  if (std::exchange(begun_, true) || waiting_.empty()) return;
  CallNext(MonotonicNow(),
           std::min(kUnhurriedSpacing, within / std::ssize(waiting_)));
}

void GracefulShutdown::CallNext(absl::Time when, absl::Duration spacing) {
  timer_.At(when, [=, this] {
    if (waiting_.empty()) return;
    Ticket& ticket = *waiting_.front();
    waiting_.pop_front();
    ticket.called_ = true;
    CallNext(when + spacing, spacing);
    ticket.on_called_();
  });
}

}  // namespace segue
