// One TCP connection through a router whose rate follows a trace.
#pragma once

#include <cstdint>
#include <deque>

#include "tools/sim/links/trace.h"

namespace segue::links {

// The simulation advances by this many seconds at a time.
inline constexpr double kTick = 0.005;

// Treats bytes as a fluid. It models the round trip, the router's queue and
// slow start, also after a pause. It loses nothing.
class FluidLink {
 public:
  // Begins `start_seconds` into the trace, which must outlive the link.
  FluidLink(const Trace& trace, double start_seconds, double round_trip);

  void Send(int64_t bytes) { written_ += static_cast<double>(bytes); }
  // Drops what has not left the sender, and starts a new congestion window.
  void Reconnect();
  void Tick();

  // These count from the start.
  int64_t sent_bytes() const { return static_cast<int64_t>(written_); }
  int64_t arrived_bytes() const;

 private:
  const Trace& trace_;
  const double round_trip_;
  size_t step_ = 0;
  double seconds_into_step_;

  // The bytes that have passed each point of the path.
  double written_ = 0;
  double transmitted_ = 0;
  // Out of the router, at each tick of the last round trip.
  std::deque<double> forwarded_;

  double congestion_window_;
  double idle_seconds_ = 0;
};

}  // namespace segue::links
