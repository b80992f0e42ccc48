#include "network_node/adaptation/link_estimator.h"

#include <algorithm>
#include <cmath>

namespace segue {
namespace {

// Until it is measured, the link is taken to carry 1 Mb/s. The assumption
// weighs as much as a tenth of a millisecond of measurement.
constexpr double kAssumedBytesPerSecond = 125'000;
constexpr double kAssumedSeconds = 1e-4;
constexpr double kFirstWindowBytes = 64 << 10;

// TCP needs several packets in flight to recover from a loss quickly.
constexpr double kMinWindowBytes = 16 << 10;
// The queue that keeps the link busy through jitter, and that a jump waits for.
constexpr double kQueueSeconds = 0.07;

// A slice is acknowledged only when whole, so it must be short on the link.
constexpr double kSliceSeconds = 0.02;
constexpr double kMinSliceBytes = 2 << 10;
constexpr double kMaxSliceBytes = 256 << 10;
// Further slices are merged into the last.
constexpr size_t kMaxSlices = 1024;

// Fewer bytes than this take too little time to show a rate or to form a queue.
constexpr int64_t kNegligibleBytes = 1024;
// The player's clock counts milliseconds, and it reports at most this often.
constexpr double kClockResolution = 0.001;
constexpr double kReportInterval = 0.025;
// Keeps arithmetic on a false timestamp finite.
constexpr double kMaxClockSeconds = 1e11;
// A report can be this late on a healthy link, as when the page is busy.
constexpr double kOverdueAfter = 0.1;
// Only this much of a pause ages the averages, so that they survive a long one.
constexpr double kMaxIdleSeconds = 0.3;
// A dip in the rate is remembered for about this long.
constexpr double kVolatilityMemory = 60;

constexpr int kCleanSamplesToRaise = 3;
// How often a link that is always busy is emptied to take a clean sample.
constexpr double kDrainInterval = 15;

}  // namespace

void LinkEstimator::RateAverage::Add(double bytes, double busy, double idle) {
  // The bytes are spread evenly over `busy`, so the first of them fade too.
  const double age = busy / memory_;
  const double share = age > 0 ? -std::expm1(-age) / age : 1;
  const double kept = std::exp(-age - idle / memory_);
  bytes_ = bytes_ * kept + bytes * share;
  busy_ = busy_ * kept + busy * share;
}

double LinkEstimator::RateAverage::bytes_per_second() const {
  return (bytes_ + kAssumedBytesPerSecond * kAssumedSeconds) /
         (busy_ + kAssumedSeconds);
}

void LinkEstimator::LeastDelay::Add(double delay) {
  least_ = std::min(least_.value_or(delay), delay);
}

void LinkEstimator::LeastDelay::AddClean(double delay) {
  least_clean_ = std::min(least_clean_, delay);
  if (++clean_samples_ < kCleanSamplesToRaise && delay > seconds()) return;
  RaiseTo(least_clean_);
  least_clean_ = std::numeric_limits<double>::infinity();
  clean_samples_ = 0;
}

void LinkEstimator::LeastDelay::RaiseTo(double delay) {
  least_ = std::max(least_.value_or(delay), delay);
}

void LinkEstimator::OnSent(int64_t bytes, absl::Time now) {
  bytes = std::min(bytes, std::numeric_limits<int64_t>::max() - sent_bytes_);
  if (bytes <= 0) return;
  if (!origin_.has_value()) origin_ = now;
  const bool clean = in_flight_bytes() < kNegligibleBytes;
  if (clean) last_clean_at_ = Seconds(now);
  sent_bytes_ += bytes;
  if (unacknowledged_.size() < kMaxSlices) {
    unacknowledged_.push_back({sent_bytes_, Seconds(now), clean});
  } else {
    unacknowledged_.back() = {sent_bytes_, Seconds(now), false};
  }
}

void LinkEstimator::OnAcknowledged(int64_t total_bytes,
                                   absl::Duration received_at, absl::Time now) {
  total_bytes = std::min(total_bytes, sent_bytes_);
  if (total_bytes <= acknowledged_bytes_) return;
  const double at = Seconds(now);
  const double arrival = std::clamp(absl::ToDoubleSeconds(received_at),
                                    -kMaxClockSeconds, kMaxClockSeconds);
  const auto bytes = static_cast<double>(total_bytes - acknowledged_bytes_);
  const Slice& last = *std::partition_point(
      unacknowledged_.begin(), unacknowledged_.end(),
      [&](const Slice& slice) { return slice.end < total_bytes; });

  const double first_sent_at = unacknowledged_.front().sent_at;
  const double round_trip = std::max(at - last.sent_at, 0.0);
  const double offset = arrival - last.sent_at;
  round_trip_.Add(round_trip);
  offset_.Add(offset);
  // No slice can queue for longer than its round trip. If this one seems to
  // have, the player's clock has stepped.
  offset_.RaiseTo(offset - round_trip);
  if (unacknowledged_.front().clean) {
    const double service = bytes / instant_.bytes_per_second();
    round_trip_.AddClean(round_trip - service);
    offset_.AddClean(offset - service);
  }
  // Reports that go one request at a time wait for up to a round trip.
  const double wait =
      std::min(Unreported(at), round_trip_.seconds() + kReportInterval);
  report_wait_ += (wait - report_wait_) / 8;

  double busy = TakeSlices(total_bytes, arrival, at);
  // A page is busy as it starts to play, and takes the first window in one go.
  // With no earlier delay to compare with, that would look like a fast link.
  if (static_cast<double>(acknowledged_bytes_) < kFirstWindowBytes) {
    busy = std::max(busy, at - std::max(last_report_at_, first_sent_at));
  }
  if (bytes >= kNegligibleBytes) AddRateSample(bytes, busy, at);
  acknowledged_bytes_ = total_bytes;
  last_arrival_ = arrival;
  last_report_at_ = at;

  // A path whose delay has grown looks like a slow link, and shrinks the
  // window. Only a clean sample tells the two apart.
  draining_ = in_flight_bytes() >= kNegligibleBytes &&
              (at - last_clean_at_ > kDrainInterval ||
               round_trip_.pending_rise() > kQueueSeconds / 2);
}

int64_t LinkEstimator::NextSliceBytes() const {
  const double window = measured_
                            ? std::clamp(WantedWindowBytes(), kMinWindowBytes,
                                         double{kMaxWindowBytes})
                            : kFirstWindowBytes;
  const double slice = std::clamp(instant_.bytes_per_second() * kSliceSeconds,
                                  kMinSliceBytes, kMaxSliceBytes);
  if (draining_ || static_cast<double>(in_flight_bytes()) + slice > window) {
    return 0;
  }
  return static_cast<int64_t>(slice);
}

LinkEstimate LinkEstimator::Estimate(absl::Time now) const {
  RateAverage fast = fast_;
  if (in_flight_bytes() >= kNegligibleBytes && measured_) {
    const double overdue =
        Unreported(Seconds(now)) - report_wait_ - kOverdueAfter;
    if (overdue > 0) fast.Add(0, overdue, 0);
  }
  return {.bytes_per_second =
              std::min({fast.bytes_per_second(), fast_.bytes_per_second(),
                        slow_.bytes_per_second()}),
          .round_trip = absl::Seconds(round_trip_.seconds()),
          .volatility = volatility_};
}

double LinkEstimator::Seconds(absl::Time now) const {
  return std::clamp(absl::ToDoubleSeconds(now - origin_.value_or(now)), 0.0,
                    kMaxClockSeconds);
}

double LinkEstimator::Unreported(double now) const {
  const double due = unacknowledged_.front().sent_at + round_trip_.seconds();
  return std::max(now - std::max(due, last_report_at_), 0.0);
}

double LinkEstimator::WantedWindowBytes() const {
  // On a long path the queue is longer, so that the window still grows quickly.
  const double queue = std::max(kQueueSeconds, round_trip_.seconds() / 2);
  return instant_.bytes_per_second() *
         (round_trip_.seconds() + report_wait_ + queue);
}

double LinkEstimator::TakeSlices(int64_t total_bytes, double arrival,
                                 double now) {
  // The link began on a slice no sooner than it was sent, and no sooner than
  // the previous report's last arrival.
  const auto since_start = [&](const Slice& slice) {
    return arrival - std::max(last_arrival_, slice.sent_at + offset_.seconds());
  };
  const auto bytes = static_cast<double>(total_bytes - acknowledged_bytes_);
  double busy = std::min(since_start(unacknowledged_.front()),
                         now - unacknowledged_.front().sent_at);
  while (!unacknowledged_.empty() &&
         unacknowledged_.front().end <= total_bytes) {
    const auto rest =
        static_cast<double>(total_bytes - unacknowledged_.front().end);
    unacknowledged_.pop_front();
    if (rest < kNegligibleBytes) continue;
    // If the rest went at a higher rate, the link was idle before it.
    const double rest_busy =
        std::max(since_start(unacknowledged_.front()), 0.0) + kClockResolution;
    busy = std::min(busy, rest_busy * bytes / rest);
  }
  return std::max(busy, kClockResolution / 2);
}

void LinkEstimator::AddRateSample(double bytes, double busy, double now) {
  const double idle =
      std::clamp(now - last_report_at_ - busy, 0.0, kMaxIdleSeconds);
  for (RateAverage* average : {&instant_, &fast_, &slow_}) {
    average->Add(bytes, busy, idle);
  }
  measured_ = true;
  const double dip = 1 - fast_.bytes_per_second() / slow_.bytes_per_second();
  volatility_ =
      std::max(dip, volatility_ * std::exp(-(busy + idle) / kVolatilityMemory));
}

}  // namespace segue
