#include "network_node/playback/graceful_shutdown.h"

#include <algorithm>
#include <utility>

namespace segue {
namespace {

// About one read on a slow disk.
constexpr absl::Duration kUnhurriedSpacing = absl::Milliseconds(60);

}  // namespace

Departure::Ticket::Ticket(Departure& departure, std::function<void()> on_called)
    : departure_(departure),
      on_called_(std::move(on_called)),
      place_(departure.waiting_.insert(departure.waiting_.end(), this)) {}

Departure::Ticket::~Ticket() {
  if (!called_) departure_.waiting_.erase(place_);
}

absl::Status Departure::Reason() {
  return absl::UnavailableError(
      "this network node is shutting down; carry on with another");
}

void Departure::Begin(absl::Duration within) {
  if (std::exchange(begun_, true) || waiting_.empty()) return;
  CallNext(MonotonicNow(),
           std::min(kUnhurriedSpacing, within / std::ssize(waiting_)));
}

void Departure::CallNext(absl::Time when, absl::Duration spacing) {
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
