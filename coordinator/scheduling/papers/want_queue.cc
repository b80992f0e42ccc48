#include "coordinator/scheduling/papers/want_queue.h"

#include <algorithm>

namespace segue {
namespace {

// A shortfall smaller than this is a rounding error.
constexpr absl::Duration kRounding = absl::Microseconds(20);

bool Follows(const Want& first, const Want& second) {
  return first.layout->seed == second.layout->seed &&
         first.layout->bytes == second.layout->bytes &&
         first.offset + first.length == second.offset;
}

}  // namespace

StreamContract CycleContract(const CyclePlan& plan, absl::Duration advance) {
  // The last term lets a want cross the network before its read is due.
  const absl::Duration ahead =
      advance + plan.play_delay + plan.buffer_time + absl::Milliseconds(50);
  return {.opening = ahead,
          .read_ahead = ahead,
          .policy_starts_play = true,
          .interchangeable = false};
}

bool WantQueue::Add(const Want& want) {
  const bool opens = want.urgency != Urgency::kTimed &&
                     !(unserved() && !empty() && Follows(wants_.back(), want));
  if (opens) {
    waiting_ = true;
    opened_ = want.play_time;
    granted_to_.reset();
  } else if (want.urgency == Urgency::kTimed && waiting_) {
    // The stream has started by itself, as when its wait was cancelled.
    waiting_ = false;
    shift_ = absl::ZeroDuration();
  }
  wants_.push_back(want);
  (*index_)[want.id] = want.stream;
  return opens;
}

void WantQueue::Cancel(ReadId read) {
  if (!empty() && front().id == read) front_granted_ = 0;
  std::erase_if(wants_, [read](const Want& want) { return want.id == read; });
  index_->erase(read);
}

absl::Time WantQueue::PlayTimeOf(const Want& want, int64_t bytes,
                                 absl::Duration shift) {
  absl::Time time = want.play_time;
  if (want.urgency != Urgency::kTimed) time += shift;
  if (bytes == 0) return time;
  return time + want.play_length * (static_cast<double>(bytes) / want.length);
}

int64_t WantQueue::BytesNeeded(const FillTarget& target) const {
  const absl::Time horizon = target.play_point + target.buffer_time;
  const absl::Duration shift = waiting_ ? target.play_point - opened_ : shift_;
  int64_t needed = -front_granted_;
  const Want* previous = nullptr;
  for (const Want& want : wants_) {
    const absl::Duration missing = horizon - PlayTimeOf(want, 0, shift);
    if (missing <= (whole_blocks_ ? kRounding : absl::ZeroDuration()) ||
        (previous && !Follows(*previous, want))) {
      break;
    }
    if (whole_blocks_) {
      if (previous && needed + want.length > target.max_bytes) break;
      needed += want.length;
    } else if (missing < want.play_length) {
      // Round down to whole bytes, with a tolerance of a few nanoseconds.
      needed += std::min<int64_t>(
          want.length, absl::FDivDuration(missing + absl::Nanoseconds(20),
                                          want.play_length) *
                           want.length);
      break;
    } else {
      needed += want.length;
    }
    previous = &want;
  }
  return std::max<int64_t>(
      0, whole_blocks_ ? needed : std::min(needed, target.max_bytes));
}

Grant WantQueue::TakeGrant(int64_t length) {
  const Grant grant{.read = front().id,
                    .stream = front().stream,
                    .offset = next_offset(),
                    .length = length};
  while (length > 0) {
    const int64_t taken = std::min(length, front().length - front_granted_);
    length -= taken;
    front_granted_ += taken;
    if (waiting_) {
      granted_to_ = PlayTimeOf(front(), front_granted_, absl::ZeroDuration());
    }
    if (front_granted_ == front().length) {
      index_->erase(front().id);
      wants_.pop_front();
      front_granted_ = 0;
    }
  }
  return grant;
}

std::optional<absl::Time> WantQueue::StartPlay(const FillTarget& target) {
  if (!waiting_ || !granted_to_.has_value()) return std::nullopt;
  const absl::Duration lacking = target.start_with - (*granted_to_ - opened_);
  absl::Time start = target.play_point;
  // If no wants are left, it has the whole of a short clip and lacks nothing.
  if (lacking > kRounding && !empty()) {
    if (target.accumulates) return std::nullopt;
    start += lacking;
  }
  waiting_ = false;
  shift_ = start - opened_;
  return start;
}

}  // namespace segue
