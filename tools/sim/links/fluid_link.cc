#include "tools/sim/links/fluid_link.h"

#include <algorithm>
#include <cmath>

namespace segue::links {
namespace {

// Linux's initial window and least retransmission timeout.
constexpr double kInitialWindowBytes = 14'480;
constexpr double kMinTimeout = 0.2;
constexpr double kRouterQueueBytes = 200'000;

}  // namespace

FluidLink::FluidLink(const Trace& trace, double start_seconds,
                     double round_trip)
    : trace_(trace),
      round_trip_(round_trip),
      seconds_into_step_(start_seconds),
      forwarded_(std::max(std::lround(round_trip / kTick), 1L), 0.0),
      congestion_window_(kInitialWindowBytes) {}

void FluidLink::Reconnect() {
  written_ = transmitted_ = std::ceil(transmitted_);
  congestion_window_ = kInitialWindowBytes;
}

void FluidLink::Tick() {
  while (seconds_into_step_ >= trace_[step_].seconds) {
    seconds_into_step_ -= trace_[step_].seconds;
    step_ = (step_ + 1) % trace_.size();
  }
  seconds_into_step_ += kTick;

  const double acknowledged = forwarded_.front();
  const double forwarded = forwarded_.back();
  const double capacity = trace_[step_].bytes_per_second * kTick;
  transmitted_ = std::max(transmitted_,
                          std::min({written_, acknowledged + congestion_window_,
                                    forwarded + capacity + kRouterQueueBytes}));
  forwarded_.push_back(std::min(transmitted_, forwarded + capacity));
  forwarded_.pop_front();

  // The window grows while it is at least half used, and halves for each
  // timeout that passes in silence (RFC 2861).
  if (2 * (transmitted_ - acknowledged) >= congestion_window_) {
    congestion_window_ += forwarded_.front() - acknowledged;
  }
  idle_seconds_ = forwarded < written_ ? 0 : idle_seconds_ + kTick;
  if (idle_seconds_ > kMinTimeout + round_trip_) {
    congestion_window_ = std::max(congestion_window_ / 2, kInitialWindowBytes);
    idle_seconds_ = 0;
  }
}

int64_t FluidLink::arrived_bytes() const {
  return static_cast<int64_t>(forwarded_[(forwarded_.size() - 1) / 2]);
}

}  // namespace segue::links
