#include "tools/bench/link/tcp_packet.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#include <cstddef>
#include <cstring>

namespace segue {
namespace {

iphdr HeaderOf(absl::Span<const uint8_t> bytes) {
  iphdr header;
  std::memcpy(&header, bytes.data(), sizeof header);
  return header;
}

size_t HeaderBytes(const iphdr& header) { return size_t{header.ihl} * 4; }

// Writes the Internet checksum (RFC 1071) of `bytes` at offset `field` in them.
// `sum` is that of any words that it covers besides.
void WriteChecksum(absl::Span<uint8_t> bytes, size_t field, uint64_t sum) {
  bytes[field] = bytes[field + 1] = 0;
  for (size_t i = 0; i < bytes.size(); ++i) {
    sum += uint64_t{bytes[i]} << (i % 2 == 0 ? 8 : 0);
  }
  while (sum > 0xffff) sum = (sum >> 16) + (sum & 0xffff);
  bytes[field] = static_cast<uint8_t>(~sum >> 8);
  bytes[field + 1] = static_cast<uint8_t>(~sum);
}

}  // namespace

std::optional<TcpPacket> TcpPacket::Parse(absl::Span<const uint8_t> bytes) {
  if (bytes.size() < sizeof(iphdr)) return std::nullopt;
  const iphdr header = HeaderOf(bytes);
  if (header.version != IPVERSION || header.protocol != IPPROTO_TCP ||
      (ntohs(header.frag_off) & (IP_MF | IP_OFFMASK)) != 0 ||
      HeaderBytes(header) < sizeof(iphdr) ||
      bytes.size() < HeaderBytes(header) + sizeof(tcphdr)) {
    return std::nullopt;
  }
  return TcpPacket(bytes);
}

uint32_t TcpPacket::destination() const {
  return ntohl(HeaderOf(bytes_).daddr);
}

void TcpPacket::SetAddresses(uint32_t source, uint32_t destination) {
  iphdr header = HeaderOf(bytes_);
  header.saddr = htonl(source);
  header.daddr = htonl(destination);
  std::memcpy(bytes_.data(), &header, sizeof header);

  const absl::Span<uint8_t> all = absl::MakeSpan(bytes_);
  const absl::Span<uint8_t> segment = all.subspan(HeaderBytes(header));
  WriteChecksum(all.first(HeaderBytes(header)), offsetof(iphdr, check), 0);
  const uint64_t pseudo_header =
      uint64_t{source} + destination + IPPROTO_TCP + segment.size();
  WriteChecksum(segment, offsetof(tcphdr, check), pseudo_header);
}

}  // namespace segue
