#include "coordinator/scheduling/papers/slot_ring.h"

#include <algorithm>

#include "absl/algorithm/container.h"

namespace segue {

void SlotRing::Request(Substream substream, bool urgent) {
  for (Waiter& waiter : waiters_) {
    if (waiter.substream != substream) continue;
    waiter.urgent = waiter.urgent || urgent;
    return;
  }
  const bool has_slot = OffsetOf(substream) < size();
  waiters_.push_back({substream, urgent, has_slot});
  if (!has_slot) ++substreams_;
}

void SlotRing::Remove(Substream substream) {
  const bool waited =
      std::erase_if(waiters_, [substream](const Waiter& waiter) {
        return waiter.substream == substream;
      }) > 0;
  const int offset = OffsetOf(substream);
  if (offset < size()) At(offset).reset();
  if (waited || offset < size()) --substreams_;
}

// The scheduling loop of the paper's figure 2.
std::optional<Substream> SlotRing::Step() {
  Trade(absl::c_any_of(waiters_, [](const Waiter& w) { return !w.has_slot; }));
  if (At(0).has_value()) {
    TryFastScan();
  } else {
    FillEmptySlot();
  }
  std::optional<Substream> served;
  if (std::optional<Holder>& holder = At(0); holder.has_value()) {
    holder->due = step_ + rules_.slots + rules_.fast_scans;
    served = holder->substream;
    std::erase_if(waiters_, [&](const Waiter& waiter) {
      return waiter.substream == served;
    });
  }
  ++step_;
  if (++current_ == size()) {
    current_ = 0;
    fast_scans_this_cycle_ = 0;
    ++cycles_;
  }
  return served;
}

std::vector<std::optional<Substream>> SlotRing::slots() const {
  std::vector<std::optional<Substream>> substreams;
  substreams.reserve(slots_.size());
  for (const std::optional<Holder>& holder : slots_) {
    substreams.push_back(holder ? std::optional(holder->substream)
                                : std::nullopt);
  }
  return substreams;
}

int SlotRing::OffsetOf(Substream substream) {
  for (int offset = 0; offset < size(); ++offset) {
    const std::optional<Holder>& holder = At(offset);
    if (holder.has_value() && holder->substream == substream) return offset;
  }
  return size();
}

int SlotRing::Next(bool occupied, int from) {
  while (from < size() && At(from).has_value() != occupied) ++from;
  return from;
}

bool SlotRing::CanDelay(int first, int end) {
  for (int offset = first; offset < end; ++offset) {
    const std::optional<Holder>& holder = At(offset);
    if (holder.has_value() && holder->due <= step_ + offset) return false;
  }
  return true;
}

void SlotRing::Trade(bool newcomer) {
  if (newcomer) {
    if (size() < wanted_slots_ && At(0).has_value() && CanDelay(0, size())) {
      slots_.insert(slots_.begin() + current_, std::nullopt);
    }
  } else if (size() > wanted_slots_ && !At(0).has_value()) {
    slots_.erase(slots_.begin() + current_);
    current_ %= size();
  }
}

// Step 2 of figure 2.
void SlotRing::FillEmptySlot() {
  const auto newcomer = std::ranges::find(waiters_, false, &Waiter::has_slot);
  if (newcomer != waiters_.end()) {
    MoveToCurrent(newcomer->substream);
  } else if (!waiters_.empty()) {
    // Section 3.2: with a slot open, a fast-scan can also start as a new
    // request does.
    if (!Bump(waiters_[0].substream)) MoveToCurrent(waiters_[0].substream);
  } else if (const int next = Next(true, 0); rules_.bubbles && next < size()) {
    // Swap (figure 4) serves the next stream early, which frees its slot.
    std::swap(At(0), At(next));
    ++swaps_;
  }
}

// Step 3 of figure 2.
void SlotRing::TryFastScan() {
  if (absl::c_any_of(waiters_, [this](const Waiter& waiter) {
        return OffsetOf(waiter.substream) == 0;
      })) {
    return;
  }
  const auto first = absl::c_find_if(
      waiters_, [](const Waiter& w) { return w.has_slot || w.urgent; });
  if (first != waiters_.end()) Bump(first->substream);
}

// Bump (figure 3): delays streams by one slot to serve this one now. The shift
// ends at the first empty slot.
bool SlotRing::Bump(Substream substream) {
  const int first = Next(true, 0);
  const int end = std::min(OffsetOf(substream), Next(false, first));
  const int allowed = rules_.slots + rules_.fast_scans - size();
  if (!rules_.bubbles || end == first || end == size() ||
      (!rules_.per_request_bumps && fast_scans_this_cycle_ >= allowed) ||
      !CanDelay(first, end)) {
    return false;
  }
  for (int offset = end; offset > first; --offset) At(offset) = At(offset - 1);
  At(first).reset();
  MoveToCurrent(substream);
  ++fast_scans_this_cycle_;
  bumps_ += end - first;
  return true;
}

void SlotRing::MoveToCurrent(Substream substream) {
  if (const int offset = OffsetOf(substream); offset < size())
    At(offset).reset();
  At(0) = Holder{.substream = substream};
}

}  // namespace segue
