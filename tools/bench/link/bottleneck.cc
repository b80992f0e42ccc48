#include "tools/bench/link/bottleneck.h"

namespace segue {

std::optional<absl::Duration> Bottleneck::Offer(int64_t bytes,
                                                absl::Duration now) {
  while (!queue_.empty() && queue_.front().leaves_at <= now) {
    free_bytes_ += queue_.front().bytes;
    queue_.pop_front();
  }
  if (bytes > free_bytes_) return std::nullopt;
  const absl::Duration turn = queue_.empty() ? now : queue_.back().leaves_at;
  queue_.push_back({trace_.FinishTime(turn, bytes), bytes});
  free_bytes_ -= bytes;
  return queue_.back().leaves_at;
}

}  // namespace segue
