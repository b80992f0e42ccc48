// Measures the link to a player from its acknowledgements, and limits what is
// in flight on it.
#pragma once

#include <cstdint>
#include <deque>
#include <limits>
#include <optional>

#include "absl/time/time.h"

namespace segue {

struct LinkEstimate {
  // What the link can be expected to carry over the next few seconds.
  double bytes_per_second = 0;
  // Without any queue.
  absl::Duration round_trip;
  // From 0, for a link that has been steady, to 1.
  double volatility = 0;
};

// Bytes in a socket, a proxy or a router cannot be recalled, and a jump waits
// behind them. The player's own acknowledgements cover that whole path, which
// TCP's do not once a proxy is in it. Reads no clock and does no I/O.
class LinkEstimator {
 public:
  // NextSliceBytes() never takes what is in flight beyond this.
  static constexpr int64_t kMaxWindowBytes = 4 << 20;

  void OnSent(int64_t bytes, absl::Time now);
  // The player has `total_bytes` of all that was sent, and got the last of them
  // at `received_at` on its own clock. The values need not be truthful.
  void OnAcknowledged(int64_t total_bytes, absl::Duration received_at,
                      absl::Time now);

  // The length of the next slice to send, or 0 while enough is in flight. Only
  // an acknowledgement raises it from 0.
  int64_t NextSliceBytes() const;
  // The rate falls while acknowledgements are overdue.
  LinkEstimate Estimate(absl::Time now) const;

  int64_t sent_bytes() const { return sent_bytes_; }
  int64_t acknowledged_bytes() const { return acknowledged_bytes_; }

 private:
  // Private times are in seconds. The node's count from the first slice.
  struct Slice {
    // The value of sent_bytes() after this slice.
    int64_t end = 0;
    double sent_at = 0;
    // Whether it had no other media ahead of it on the link.
    bool clean = false;
  };

  // A rate over busy time, in which older samples fade exponentially.
  class RateAverage {
   public:
    explicit RateAverage(double memory) : memory_(memory) {}
    void Add(double bytes, double busy, double idle);
    double bytes_per_second() const;

   private:
    double memory_;
    double bytes_ = 0;
    double busy_ = 0;
  };

  // The delay of the path without a queue. Any sample can lower it. Only
  // several clean samples in a row can raise it.
  class LeastDelay {
   public:
    void Add(double delay);
    void AddClean(double delay);
    void RaiseTo(double delay);
    double seconds() const { return least_.value_or(0); }
    // The rise that the clean samples so far suggest.
    double pending_rise() const {
      return clean_samples_ > 0 ? least_clean_ - seconds() : 0;
    }

   private:
    std::optional<double> least_;
    double least_clean_ = std::numeric_limits<double>::infinity();
    int clean_samples_ = 0;
  };

  double Seconds(absl::Time now) const;
  int64_t in_flight_bytes() const { return sent_bytes_ - acknowledged_bytes_; }
  // How long the oldest unacknowledged slice has gone without a report, beyond
  // the round trip.
  double Unreported(double now) const;
  // The window that the measured rate calls for, before its limits.
  double WantedWindowBytes() const;
  // Removes the slices up to `total_bytes`, of which the last arrived at
  // `arrival`, and returns how long the link took to carry them.
  double TakeSlices(int64_t total_bytes, double arrival, double now);
  void AddRateSample(double bytes, double busy, double now);

  int64_t sent_bytes_ = 0;
  int64_t acknowledged_bytes_ = 0;
  std::optional<absl::Time> origin_;
  std::deque<Slice> unacknowledged_;

  // From sending on the node's clock to arrival on the player's.
  LeastDelay offset_;
  LeastDelay round_trip_;
  // The mean time for which an arrived slice waits to be reported.
  double report_wait_ = 0;
  // On the player's clock.
  double last_arrival_ = -std::numeric_limits<double>::infinity();
  double last_report_at_ = 0;
  double last_clean_at_ = 0;
  // Whether sending has paused so that the next slice is clean.
  bool draining_ = false;

  // The first sizes the window, and the others predict the rate.
  RateAverage instant_{0.25};
  RateAverage fast_{1};
  RateAverage slow_{4};
  bool measured_ = false;
  double volatility_ = 0;
};

}  // namespace segue
