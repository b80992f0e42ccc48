// Carries TCP packets between clients and the servers on loopback, as a slow
// and distant path would.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <utility>

#include "absl/time/time.h"
#include "tools/bench/link/bottleneck.h"
#include "tools/bench/link/tcp_packet.h"

namespace segue {

// The addresses of link `number`, in the host's byte order.
struct LinkAddresses {
  explicit LinkAddresses(uint32_t number)
      : client(10U << 24 | 77U << 16 | number << 8 | 1U) {}

  // 10.77.N.1, the interface's own.
  uint32_t client;
  // 10.77.N.2, which clients connect to in place of 127.0.0.1.
  uint32_t server = client + 1;
  // 10.77.N.3, which servers see, so that their replies take the link too.
  uint32_t translated_client = client + 2;
};

// Both directions take half the round trip. Only packets towards the client
// pass the bottleneck, whose trace starts with the first packet. Reads no clock
// and does no I/O.
class EmulatedLink {
 public:
  EmulatedLink(LinkAddresses addresses, absl::Duration round_trip,
               Bottleneck bottleneck)
      : addresses_(addresses),
        one_way_(round_trip / 2),
        bottleneck_(std::move(bottleneck)) {}

  void Send(TcpPacket packet, absl::Time now);
  // Takes a packet that has reached its end of the link, if there is one.
  std::optional<TcpPacket> Receive(absl::Time now);
  // The infinite future if the link is empty.
  absl::Time NextArrival() const;

  // What has reached clients, with headers.
  int64_t delivered_bytes() const { return delivered_bytes_; }
  int64_t dropped_packets() const { return dropped_packets_; }

 private:
  struct InFlight {
    absl::Time arrives_at;
    TcpPacket packet;
  };

  const LinkAddresses addresses_;
  const absl::Duration one_way_;
  Bottleneck bottleneck_;
  std::optional<absl::Time> started_at_;
  std::deque<InFlight> upstream_;
  std::deque<InFlight> downstream_;
  int64_t delivered_bytes_ = 0;
  int64_t dropped_packets_ = 0;
};

}  // namespace segue
