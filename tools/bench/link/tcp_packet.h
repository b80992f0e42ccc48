// A TCP segment in an IPv4 packet, whose addresses can be translated.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/types/span.h"

namespace segue {

// Addresses are in the host's byte order.
class TcpPacket {
 public:
  // Returns nothing for another protocol, a fragment or a truncated header.
  static std::optional<TcpPacket> Parse(absl::Span<const uint8_t> bytes);

  absl::Span<const uint8_t> bytes() const { return bytes_; }
  uint32_t destination() const;

  // Also computes both checksums anew.
  void SetAddresses(uint32_t source, uint32_t destination);

 private:
  explicit TcpPacket(absl::Span<const uint8_t> bytes)
      : bytes_(bytes.begin(), bytes.end()) {}

  std::vector<uint8_t> bytes_;
};

}  // namespace segue
