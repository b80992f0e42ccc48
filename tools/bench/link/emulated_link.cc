#include "tools/bench/link/emulated_link.h"

#include <netinet/in.h>

#include <algorithm>

namespace segue {
namespace {

// Bounds the memory of the direction that has no bottleneck.
constexpr size_t kMostUpstreamPackets = 100'000;

}  // namespace

void EmulatedLink::Send(TcpPacket packet, absl::Time now) {
  const absl::Time start = started_at_.value_or(now);
  started_at_ = start;
  if (packet.destination() == addresses_.server &&
      upstream_.size() < kMostUpstreamPackets) {
    packet.SetAddresses(addresses_.translated_client, INADDR_LOOPBACK);
    upstream_.push_back({now + one_way_, std::move(packet)});
    return;
  }
  if (packet.destination() == addresses_.translated_client) {
    if (const std::optional<absl::Duration> leaves_at =
            bottleneck_.Offer(std::ssize(packet.bytes()), now - start)) {
      packet.SetAddresses(addresses_.server, addresses_.client);
      downstream_.push_back({start + *leaves_at + one_way_, std::move(packet)});
      return;
    }
  }
  ++dropped_packets_;
}

std::optional<TcpPacket> EmulatedLink::Receive(absl::Time now) {
  for (std::deque<InFlight>* way : {&upstream_, &downstream_}) {
    if (way->empty() || way->front().arrives_at > now) continue;
    TcpPacket packet = std::move(way->front().packet);
    way->pop_front();
    if (way == &downstream_) delivered_bytes_ += std::ssize(packet.bytes());
    return packet;
  }
  return std::nullopt;
}

absl::Time EmulatedLink::NextArrival() const {
  absl::Time next = absl::InfiniteFuture();
  for (const std::deque<InFlight>* way : {&upstream_, &downstream_}) {
    if (!way->empty()) next = std::min(next, way->front().arrives_at);
  }
  return next;
}

}  // namespace segue
