// Distinct integer types for ids, so that the compiler catches a mix-up.
#pragma once

#include <compare>
#include <cstdint>
#include <ostream>
#include <utility>

namespace segue {

template <typename Tag, typename Number>
class Id {
 public:
  constexpr Id() = default;
  constexpr explicit Id(Number value) : value_(value) {}

  constexpr Number value() const { return value_; }

  friend constexpr bool operator==(Id a, Id b) { return a.value_ == b.value_; }
  friend constexpr std::strong_ordering operator<=>(Id a, Id b) {
    return a.value_ <=> b.value_;
  }
  friend std::ostream& operator<<(std::ostream& out, Id id) {
    return out << id.value_;
  }
  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, Id id) {
    return Hash::combine(std::move(hash), id.value_);
  }

 private:
  Number value_ = 0;
};

// Small and dense from 0, so it can index a vector.
using DiskId = Id<struct DiskTag, uint32_t>;
// A storage node. Small and dense from 0.
using NodeId = Id<struct NodeTag, uint32_t>;
using ClipId = Id<struct ClipTag, uint64_t>;
// A stream that has been admitted, and so holds disk time. 0 means none.
using StreamId = Id<struct StreamTag, uint64_t>;
using ReadId = Id<struct ReadTag, uint64_t>;

// A column of the schedule table: the time in which a disk reads one block.
using Slot = Id<struct SlotTag, int64_t>;

constexpr Slot operator+(Slot slot, int64_t count) {
  return Slot(slot.value() + count);
}
constexpr Slot operator-(Slot slot, int64_t count) {
  return Slot(slot.value() - count);
}
constexpr int64_t operator-(Slot a, Slot b) { return a.value() - b.value(); }
constexpr Slot& operator++(Slot& slot) { return slot = slot + 1; }
constexpr Slot& operator--(Slot& slot) { return slot = slot - 1; }

}  // namespace segue
