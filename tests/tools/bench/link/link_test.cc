#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "tools/bench/link/emulated_link.h"

namespace segue {
namespace {

using absl::Milliseconds;
using ::testing::ElementsAreArray;
using ::testing::HasSubstr;
using ::testing::Optional;

RateTrace Trace(absl::string_view text) {
  return RateTrace::Parse(text).value();
}

TcpPacket PacketTo(uint32_t destination, size_t size) {
  std::vector<uint8_t> bytes(size);
  bytes[0] = 0x45;
  bytes[9] = 6;
  TcpPacket packet = TcpPacket::Parse(bytes).value();
  packet.SetAddresses(0, destination);
  return packet;
}

TEST(RateTrace, NamesTheLineAndTheCauseOfAnError) {
  for (const auto& [text, error] : {
           std::pair{"10 80\n\n10", "line 3: expected two numbers"},
           {"10 80 1", "line 1: expected two numbers"},
           {"0 80", "line 1: the milliseconds"},
           {"nan 80", "line 1: the milliseconds"},
           {"10 -1", "line 1: the kb/s"},
           {"10 fast", "line 1: the kb/s"},
           {"10 0", "carries nothing"},
           {"# Only a comment.", "carries nothing"},
       }) {
    EXPECT_THAT(std::string(RateTrace::Parse(text).status().message()),
                HasSubstr(error));
  }
}

TEST(RateTrace, WaitsOutAnOutageAndRepeats) {
  const RateTrace trace = Trace("100 80 # 10 bytes a millisecond\r\n50 0\r\n");
  EXPECT_EQ(trace.FinishTime(Milliseconds(0), 1000), Milliseconds(100));
  EXPECT_EQ(trace.FinishTime(Milliseconds(90), 200), Milliseconds(160));
  EXPECT_EQ(trace.FinishTime(Milliseconds(270), 2500), Milliseconds(650));
}

TEST(RateTrace, AgreesWithCountingEachMillisecond) {
  for (int seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    std::string text;
    std::vector<int64_t> bytes_in_ms;
    for (int line = 0; line < 6; ++line) {
      const size_t ms = 1 + random() % 20;
      const int rate = line == seed % 6 || random() % 2 ? 1 << random() % 8 : 0;
      absl::StrAppend(&text, ms, " ", 8 * rate, "\n");
      bytes_in_ms.insert(bytes_in_ms.end(), ms, rate);
    }
    const int start = static_cast<int>(random() % 500);
    const int64_t bytes = 1 + static_cast<int>(random() % 5000);
    int end = start;
    for (int64_t sent = 0; sent < bytes; ++end) {
      sent += bytes_in_ms[end % bytes_in_ms.size()];
    }
    EXPECT_EQ(absl::Ceil(Trace(text).FinishTime(Milliseconds(start), bytes),
                         Milliseconds(1)),
              Milliseconds(end))
        << "seed " << seed;
  }
}

TEST(Bottleneck, DropsWhatDoesNotFitUntilAPacketHasLeft) {
  Bottleneck queue(Trace("1000 800"), 2000);
  EXPECT_THAT(queue.Offer(1000, Milliseconds(0)), Optional(Milliseconds(10)));
  EXPECT_THAT(queue.Offer(1000, Milliseconds(0)), Optional(Milliseconds(20)));
  EXPECT_EQ(queue.Offer(1000, Milliseconds(9)), std::nullopt);
  EXPECT_THAT(queue.Offer(1000, Milliseconds(10)), Optional(Milliseconds(30)));
}

TEST(Bottleneck, SavesNoCapacityWhileIdle) {
  Bottleneck queue(Trace("1000 800"), 2000);
  EXPECT_THAT(queue.Offer(1000, Milliseconds(500)),
              Optional(Milliseconds(510)));
}

TEST(TcpPacket, ComputesBothChecksums) {
  const TcpPacket packet = PacketTo(0x7f000001, 41);
  // The IP header's words sum to 0xc407, and the pseudo-header's to 0x7f1c.
  EXPECT_THAT(packet.bytes().subspan(10, 2), ElementsAreArray({0x3b, 0xf8}));
  EXPECT_THAT(packet.bytes().subspan(36, 2), ElementsAreArray({0x80, 0xe3}));
}

TEST(TcpPacket, RefusesTruncatedPacketsAndOtherProtocols) {
  const TcpPacket whole = PacketTo(1, 40);
  for (size_t size = 0; size < 40; ++size) {
    EXPECT_FALSE(TcpPacket::Parse(whole.bytes().first(size)));
  }
  std::vector<uint8_t> udp(whole.bytes().begin(), whole.bytes().end());
  udp[9] = 17;
  EXPECT_FALSE(TcpPacket::Parse(udp));
}

TEST(EmulatedLink, DelaysBothWaysAndLimitsOnlyTheWayToTheClient) {
  const LinkAddresses addresses(3);
  EmulatedLink link(addresses, Milliseconds(40),
                    Bottleneck(Trace("1000 800"), 1500));
  const absl::Time start = absl::FromUnixSeconds(77);
  link.Send(PacketTo(addresses.server, 1000), start);
  link.Send(PacketTo(addresses.translated_client, 1000), start);
  link.Send(PacketTo(addresses.translated_client, 1000), start);
  EXPECT_EQ(link.dropped_packets(), 1);

  EXPECT_FALSE(link.Receive(start + Milliseconds(19)));
  EXPECT_EQ(link.Receive(start + Milliseconds(20)).value().destination(),
            0x7f000001U);
  EXPECT_EQ(link.NextArrival(), start + Milliseconds(30));
  EXPECT_EQ(link.Receive(link.NextArrival()).value().destination(),
            addresses.client);
  EXPECT_EQ(link.delivered_bytes(), 1000);
  EXPECT_EQ(link.NextArrival(), absl::InfiniteFuture());
}

}  // namespace
}  // namespace segue
