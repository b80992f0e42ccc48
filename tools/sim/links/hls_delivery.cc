#include "tools/sim/links/hls_delivery.h"

#include <algorithm>
#include <cmath>

namespace segue::links {
namespace {

// abrEwmaDefaultEstimate, abrBandWidthFactor and abrBandWidthUpFactor.
constexpr double kDefaultBytesPerSecond = 62'500;
constexpr double kStayFactor = 0.95;
constexpr double kUpFactor = 0.7;
// maxStarvationDelay, maxBufferLength and maxBufferSize.
constexpr double kMaxStarvationSeconds = 4;
constexpr double kMinDepthSeconds = 30;
constexpr double kDepthBytes = 60e6;
// For the title's playlist, the level's playlist and its initial segment.
constexpr int kRoundTripsToOpen = 3;

}  // namespace

void HlsDelivery::Jump(double position, double now) {
  screen_.Jump(position);
  Cancel(now);
  segment_ = title_.KeyframeAtOrBefore(
      static_cast<int>(position * kFragmentsPerSecond));
  next_request_at_ = std::max(next_request_at_, now) +
                     kRoundTripsToOpen * scenario_.round_trip_seconds;
}

void HlsDelivery::Tick(double now) {
  if (!download_.has_value()) {
    const double depth = std::max(
        kMinDepthSeconds, kDepthBytes / title_.mean_bytes_per_second(level_));
    if (now >= next_request_at_ && screen_.buffered_seconds() < depth) {
      Request(ChooseLevel(), now);
    }
    return;
  }
  const double elapsed = now - download_->requested_at;
  if (!download_->end_bytes.has_value()) {
    if (elapsed < scenario_.round_trip_seconds / 2) return;
    link_.Send(download_->bytes);
    download_->end_bytes = link_.sent_bytes();
  }
  const int64_t missing = *download_->end_bytes - link_.arrived_bytes();
  if (missing > 0) {
    AbandonIfLate(std::min(missing, download_->bytes), now);
    return;
  }
  Sample(download_->bytes, elapsed);
  segment_ = title_.KeyframeAfter(segment_);
  screen_.Append(SecondsAt(segment_), title_.height(level_));
  download_.reset();
}

double HlsDelivery::BytesPerSecond() const {
  if (fast_.weight == 0) return kDefaultBytesPerSecond;
  return std::min(fast_.sum / fast_.weight, slow_.sum / slow_.weight);
}

void HlsDelivery::Sample(int64_t bytes, double seconds) {
  seconds = std::max(seconds - scenario_.round_trip_seconds, kTick);
  for (Average* average : {&fast_, &slow_}) {
    const double kept = std::exp2(-seconds / average->half_life_seconds);
    average->sum =
        average->sum * kept + (1 - kept) * static_cast<double>(bytes) / seconds;
    average->weight = average->weight * kept + (1 - kept);
  }
}

int HlsDelivery::ChooseLevel() const {
  // It first looks for a level that will not stall, and then accepts a stall.
  for (const double stall : {0.0, kMaxStarvationSeconds}) {
    for (int level = 0; level <= title_.lowest(); ++level) {
      const double rate =
          BytesPerSecond() * (level < level_ ? kUpFactor : kStayFactor);
      const double load = title_.mean_bytes_per_second(level) / rate;
      const double fetch_seconds =
          scenario_.round_trip_seconds + load * scenario_.keyframe_seconds;
      if (load <= 1 && fetch_seconds < screen_.buffered_seconds() + stall) {
        return level;
      }
    }
  }
  return title_.lowest();
}

void HlsDelivery::Request(int level, double now) {
  level_ = level;
  download_ = {
      .requested_at = std::max(now, next_request_at_),
      .bytes = title_.Bytes(level, segment_, title_.KeyframeAfter(segment_))};
}

// Cancelling closes the connection, and a new one costs a round trip.
void HlsDelivery::Cancel(double now) {
  if (!download_.has_value()) return;
  download_.reset();
  link_.Reconnect();
  next_request_at_ = now + scenario_.round_trip_seconds;
}

void HlsDelivery::AbandonIfLate(int64_t missing_bytes, double now) {
  const double elapsed = now - download_->requested_at;
  const double buffered = screen_.buffered_seconds();
  const double segment_seconds = scenario_.keyframe_seconds;
  if (buffered == 0 || buffered >= 2 * segment_seconds ||
      elapsed < scenario_.round_trip_seconds + segment_seconds / 2) {
    return;
  }
  const int64_t loaded = download_->bytes - missing_bytes;
  const double rate =
      std::max(1.0, static_cast<double>(loaded) /
                        (elapsed - scenario_.round_trip_seconds));
  const double to_finish = static_cast<double>(missing_bytes) / rate;
  if (to_finish <= buffered) return;
  for (int level = level_ + 1; level <= title_.lowest(); ++level) {
    const double to_replace =
        scenario_.round_trip_seconds +
        segment_seconds * title_.mean_bytes_per_second(level) / rate;
    if (to_replace >= buffered && level < title_.lowest()) continue;
    if (to_replace >= to_finish) return;
    Sample(loaded, elapsed);
    Cancel(now);
    Request(level, now);
    return;
  }
}

}  // namespace segue::links
