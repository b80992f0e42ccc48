#include "coordinator/scheduling/papers/slot_ring.h"

#include <algorithm>

#include "absl/algorithm/container.h"

namespace segue {

void SlotRing::Request(Seat seat, bool urgent) {
  for (Waiter& waiter : waiters_) {
    if (waiter.seat != seat) continue;
    waiter.urgent = waiter.urgent || urgent;
    return;
  }
  const bool has_slot = OffsetOf(seat) < size();
  waiters_.push_back({seat, urgent, has_slot});
  if (!has_slot) ++seats_;
}

void SlotRing::Remove(Seat seat) {
  const bool waited = std::erase_if(waiters_, [seat](const Waiter& waiter) {
                        return waiter.seat == seat;
                      }) > 0;
  const int offset = OffsetOf(seat);
  if (offset < size()) At(offset).reset();
  if (waited || offset < size()) --seats_;
}

// Figure 2.
std::optional<Seat> SlotRing::Step() {
  Trade(absl::c_any_of(waiters_, [](const Waiter& w) { return !w.has_slot; }));
  if (At(0).has_value()) {
    TryFastScan();
  } else {
    FillEmptySlot();
  }
  std::optional<Seat> served;
  if (std::optional<Holder>& holder = At(0); holder.has_value()) {
    holder->due = step_ + rules_.slots + rules_.fast_scans;
    served = holder->seat;
    std::erase_if(waiters_,
                  [&](const Waiter& waiter) { return waiter.seat == served; });
  }
  ++step_;
  if (++current_ == size()) {
    current_ = 0;
    fast_scans_this_cycle_ = 0;
    ++cycles_;
  }
  return served;
}

std::vector<std::optional<Seat>> SlotRing::slots() const {
  std::vector<std::optional<Seat>> seats;
  seats.reserve(slots_.size());
  for (const std::optional<Holder>& holder : slots_) {
    seats.push_back(holder ? std::optional(holder->seat) : std::nullopt);
  }
  return seats;
}

int SlotRing::OffsetOf(Seat seat) {
  for (int offset = 0; offset < size(); ++offset) {
    const std::optional<Holder>& holder = At(offset);
    if (holder.has_value() && holder->seat == seat) return offset;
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

// Step 2.
void SlotRing::FillEmptySlot() {
  const auto newcomer =
      absl::c_find_if(waiters_, [](const Waiter& w) { return !w.has_slot; });
  if (newcomer != waiters_.end()) {
    MoveToCurrent(newcomer->seat);
  } else if (!waiters_.empty()) {
    // Section 3.2: with a slot open, a fast-scan can also start as a new
    // request does.
    if (!Bump(waiters_[0].seat)) MoveToCurrent(waiters_[0].seat);
  } else if (const int next = Next(true, 0); rules_.bubbles && next < size()) {
    // Swap, figure 4.
    std::swap(At(0), At(next));
    ++swaps_;
  }
}

// Step 3.
void SlotRing::TryFastScan() {
  if (absl::c_any_of(waiters_, [this](const Waiter& waiter) {
        return OffsetOf(waiter.seat) == 0;
      })) {
    return;
  }
  const auto first = absl::c_find_if(
      waiters_, [](const Waiter& w) { return w.has_slot || w.urgent; });
  if (first != waiters_.end()) Bump(first->seat);
}

// Figure 3. Departures leave holes, and the shift ends at the first.
bool SlotRing::Bump(Seat seat) {
  const int first = Next(true, 0);
  const int end = std::min(OffsetOf(seat), Next(false, first));
  const int allowed = rules_.slots + rules_.fast_scans - size();
  if (!rules_.bubbles || end == first || end == size() ||
      (!rules_.per_request_bumps && fast_scans_this_cycle_ >= allowed) ||
      !CanDelay(first, end)) {
    return false;
  }
  for (int offset = end; offset > first; --offset) At(offset) = At(offset - 1);
  At(first).reset();
  MoveToCurrent(seat);
  ++fast_scans_this_cycle_;
  bumps_ += end - first;
  return true;
}

void SlotRing::MoveToCurrent(Seat seat) {
  if (const int offset = OffsetOf(seat); offset < size()) At(offset).reset();
  At(0) = Holder{.seat = seat};
}

}  // namespace segue
