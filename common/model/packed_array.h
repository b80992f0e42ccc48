// An immutable array of integers, each stored in as few bits as the difference
// between the largest and the smallest needs.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace segue {

class PackedArray {
 public:
  PackedArray() = default;

  // No value may be negative.
  explicit PackedArray(const std::vector<int64_t>& values) {
    if (values.empty()) return;
    const auto [least, most] =
        std::minmax_element(values.begin(), values.end());
    least_ = *least;
    width_ = std::bit_width(static_cast<uint64_t>(*most - least_));
    mask_ = (uint64_t{1} << width_) - 1;
    // The spare word lets every access use two words, without a branch.
    words_.resize((values.size() - 1) * width_ / 64 + 2);
    size_t bit = 0;
    for (const int64_t value : values) {
      const auto stored = static_cast<uint64_t>(value - least_);
      words_[bit / 64] |= stored << (bit % 64);
      words_[bit / 64 + 1] |= stored >> 1 >> (63 - bit % 64);
      bit += width_;
    }
  }

  int64_t operator[](size_t i) const {
    const size_t bit = i * width_;
    const uint64_t low = words_[bit / 64] >> (bit % 64);
    const uint64_t high = words_[bit / 64 + 1] << 1 << (63 - bit % 64);
    return least_ + static_cast<int64_t>((low | high) & mask_);
  }

  size_t HeapBytes() const { return words_.capacity() * sizeof(uint64_t); }

 private:
  std::vector<uint64_t> words_;
  int64_t least_ = 0;
  size_t width_ = 0;
  uint64_t mask_ = 0;
};

}  // namespace segue
