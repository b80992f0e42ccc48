// Tracks the free space of one disk, and allocates extents from it.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace segue {

struct Extent {
  int64_t disk_offset = 0;
  // Where the extent's first byte lies in the data that was allocated for.
  int64_t data_offset = 0;
  int64_t length = 0;

  bool operator==(const Extent&) const = default;
};

// Largest fit with a best-fit tail (Chang and Garcia-Molina, BubbleUp, section
// 3.5): the largest holes keep the number of extents, and so of seeks, down,
// and the best fit for the last extent keeps large holes whole.
class ExtentAllocator {
 public:
  // Finds room for `length`. Every extent but the last holds whole segments.
  // With `repeat`, each begins with the last segment of the one before, so that
  // any range up to a segment long lies within one. Without room, nothing
  // changes.
  std::optional<std::vector<Extent>> Allocate(int64_t length, int64_t segment,
                                              bool repeat);

  // Frees a range that is not free yet. A new allocator has no free space.
  void Free(int64_t offset, int64_t length);
  // Takes a given range. False, and no change, if any of it is not free.
  bool Claim(int64_t offset, int64_t length);

  int64_t free_space() const { return free_space_; }

 private:
  void AddHole(int64_t offset, int64_t length);
  void RemoveHole(std::map<int64_t, int64_t>::iterator hole);

  // The length of each free range, by its offset. No two touch.
  std::map<int64_t, int64_t> holes_;
  // The same ranges, as pairs of length and offset.
  std::set<std::pair<int64_t, int64_t>> by_length_;
  int64_t free_space_ = 0;
};

}  // namespace segue
