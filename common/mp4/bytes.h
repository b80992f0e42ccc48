// Reads and writes the big-endian numbers, bit fields and boxes of MP4.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/string_view.h"

namespace segue::mp4 {

class ByteWriter {
 public:
  ByteWriter& U8(uint64_t value) { return Number(value, 1); }
  ByteWriter& U16(uint64_t value) { return Number(value, 2); }
  ByteWriter& U32(uint64_t value) { return Number(value, 4); }
  ByteWriter& U64(uint64_t value) { return Number(value, 8); }
  ByteWriter& Number(uint64_t value, size_t size) {
    while (size-- > 0) bytes_.push_back(static_cast<char>(value >> (8 * size)));
    return *this;
  }
  ByteWriter& Zeros(size_t count) {
    bytes_.append(count, '\0');
    return *this;
  }
  ByteWriter& Bytes(absl::string_view bytes) {
    bytes_.append(bytes.data(), bytes.size());
    return *this;
  }

  // Boxes nest. Close() fills in the size of the innermost open one.
  ByteWriter& Open(absl::string_view type) {
    open_.push_back(bytes_.size());
    return U32(0).Bytes(type);
  }
  ByteWriter& Open(absl::string_view type, int version, uint32_t flags) {
    return Open(type).U8(version).Number(flags, 3);
  }
  ByteWriter& Close() {
    const size_t start = open_.back();
    open_.pop_back();
    const size_t size = bytes_.size() - start;
    for (size_t i = 0; i < 4; ++i) {
      bytes_[start + i] = static_cast<char>(size >> (24 - 8 * i));
    }
    return *this;
  }

  void Reserve(size_t bytes) { bytes_.reserve(bytes); }
  size_t size() const { return bytes_.size(); }
  std::string Take() { return std::move(bytes_); }

 private:
  std::string bytes_;
  std::vector<size_t> open_;
};

// Reading past the end gives zeros and clears ok(), so a caller checks once.
class ByteReader {
 public:
  explicit ByteReader(absl::string_view bytes) : rest_(bytes) {}

  uint32_t U8() { return Number(1); }
  uint32_t U16() { return Number(2); }
  uint32_t U32() { return Number(4); }
  uint64_t U64() { return Number(8); }
  uint64_t Number(size_t size) {
    uint64_t value = 0;
    for (const char byte : Bytes(size)) {
      value = value << 8 | static_cast<uint8_t>(byte);
    }
    return value;
  }
  absl::string_view Bytes(size_t count) {
    if (count > rest_.size()) {
      ok_ = false;
      rest_ = {};
      return {};
    }
    const absl::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }
  ByteReader& Skip(size_t count) {
    Bytes(count);
    return *this;
  }

  absl::string_view rest() const { return rest_; }
  bool ok() const { return ok_; }

 private:
  absl::string_view rest_;
  bool ok_ = true;
};

// The last byte is padded with zeros.
class BitWriter {
 public:
  BitWriter& Bits(uint64_t value, int count) {
    while (count-- > 0) {
      if (written_ % 8 == 0) bytes_.push_back('\0');
      const uint64_t bit = value >> count & 1;
      bytes_.back() =
          static_cast<char>(bytes_.back() | bit << (7 - written_ % 8));
      ++written_;
    }
    return *this;
  }
  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
  size_t written_ = 0;
};

// Reading past the end gives zeros.
class BitReader {
 public:
  explicit BitReader(absl::string_view bytes) : bytes_(bytes) {}

  uint32_t Bits(int count) {
    uint32_t value = 0;
    for (; count > 0; --count, ++read_) {
      const uint8_t byte = read_ / 8 < bytes_.size() ? bytes_[read_ / 8] : 0;
      value = value << 1 | (byte >> (7 - read_ % 8) & 1);
    }
    return value;
  }

 private:
  absl::string_view bytes_;
  size_t read_ = 0;
};

}  // namespace segue::mp4
