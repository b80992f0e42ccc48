#include "storage_node/chunks/extent_allocator.h"

#include "common/runtime/status.h"

namespace segue {

std::optional<std::vector<Extent>> ExtentAllocator::Allocate(int64_t length,
                                                             int64_t segment,
                                                             bool repeat) {
  std::vector<Extent> extents;
  int64_t placed = 0;
  while (!by_length_.empty()) {
    const int64_t rest = length - placed;
    if (const auto best = by_length_.lower_bound({rest, 0});
        best != by_length_.end()) {
      extents.push_back({best->second, placed, rest});
      Claim(best->second, rest);
      return extents;
    }
    const auto [largest, offset] = *by_length_.rbegin();
    const int64_t taken = largest / segment * segment;
    const int64_t gain = repeat ? taken - segment : taken;
    if (gain <= 0) break;
    extents.push_back({offset, placed, taken});
    Claim(offset, taken);
    placed += gain;
  }
  for (const Extent& extent : extents) Free(extent.disk_offset, extent.length);
  return std::nullopt;
}

void ExtentAllocator::Free(int64_t offset, int64_t length) {
  int64_t end = offset + length;
  const auto after = holes_.lower_bound(offset);
  if (after != holes_.begin()) {
    const auto before = std::prev(after);
    SEGUE_CHECK(before->first + before->second <= offset);
    if (before->first + before->second == offset) {
      offset = before->first;
      RemoveHole(before);
    }
  }
  if (after != holes_.end()) {
    SEGUE_CHECK(end <= after->first);
    if (after->first == end) {
      end += after->second;
      RemoveHole(after);
    }
  }
  AddHole(offset, end - offset);
}

bool ExtentAllocator::Claim(int64_t offset, int64_t length) {
  auto hole = holes_.upper_bound(offset);
  if (length <= 0 || hole == holes_.begin()) return false;
  const auto [start, size] = *--hole;
  if (length > start + size - offset) return false;
  RemoveHole(hole);
  AddHole(start, offset - start);
  AddHole(offset + length, start + size - offset - length);
  return true;
}

void ExtentAllocator::AddHole(int64_t offset, int64_t length) {
  if (length == 0) return;
  holes_[offset] = length;
  by_length_.insert({length, offset});
  free_space_ += length;
}

void ExtentAllocator::RemoveHole(std::map<int64_t, int64_t>::iterator hole) {
  by_length_.erase({hole->second, hole->first});
  free_space_ -= hole->second;
  holes_.erase(hole);
}

}  // namespace segue
