#include "network_node/adaptation/slice_sender.h"

#include <gtest/gtest.h>

#include <random>
#include <string>

namespace segue {
namespace {

using absl::Milliseconds;
using absl::Seconds;

constexpr absl::Time kStart = absl::UnixEpoch();

absl::Cord Bytes(size_t count, char fill = 'x') {
  return absl::Cord(std::string(count, fill));
}

int64_t SendAllThatFits(SliceSender& sender, absl::Time now) {
  int64_t sent = 0;
  while (const auto slice = sender.Take(now)) sent += std::ssize(slice->bytes);
  return sent;
}

TEST(SliceSender, SendsLittleUntilThePlayerAcknowledges) {
  SliceSender sender;
  sender.Begin(Bytes(1 << 20), Seconds(1), kStart);
  const int64_t sent = SendAllThatFits(sender, kStart);
  EXPECT_LE(sent, 64 << 10);
  EXPECT_EQ(SendAllThatFits(sender, kStart + Seconds(5)), 0);
  EXPECT_EQ(sender.stuck_since(), kStart);

  sender.OnReport({.received_bytes = sent}, kStart + Seconds(6));
  EXPECT_GT(SendAllThatFits(sender, kStart + Seconds(6)), 0);
  EXPECT_EQ(sender.stuck_since(), kStart + Seconds(6));
}

TEST(SliceSender, AFirstWindowThatABusyPageTakesAtOnceIsNotAFastLink) {
  SliceSender sender;
  sender.Begin(Bytes(1 << 20), Seconds(1), kStart);
  const int64_t sent = SendAllThatFits(sender, kStart);
  const absl::Time now = kStart + Milliseconds(500);
  sender.OnReport({2000, Seconds(7)}, now);
  sender.OnReport({sent, Seconds(7)}, now);
  EXPECT_LT(sender.link(now).bytes_per_second, 2.5 * sent);
}

TEST(SliceSender, FollowsThePlayheadOnlyFromReportsOnTheLatestJump) {
  SliceSender sender;
  sender.RestartPositions({}, kStart);
  sender.Begin(Bytes(100), Seconds(8), kStart);
  SendAllThatFits(sender, kStart);
  sender.OnReport(
      {.received_bytes = 100, .buffered = Seconds(6), .playing = true}, kStart);
  EXPECT_EQ(sender.Playhead(kStart + Seconds(1)), Seconds(3));

  sender.RestartPositions({}, kStart + Seconds(1));
  sender.Begin(Bytes(100), Seconds(1), kStart + Seconds(1));
  SendAllThatFits(sender, kStart + Seconds(1));
  sender.OnReport(
      {.received_bytes = 100, .buffered = Seconds(5), .playing = true},
      kStart + Seconds(1));
  // Nothing of the new run has arrived, so nothing of it can have played.
  EXPECT_EQ(sender.Playhead(kStart + Seconds(3)), Seconds(0));

  sender.OnReport({.received_bytes = 200, .buffered = Milliseconds(750)},
                  kStart + Seconds(3));
  EXPECT_EQ(sender.Playhead(kStart + Seconds(9)), Milliseconds(250));
}

TEST(SliceSender, APlayerRebuildsExactlyTheFragmentsThatWereNotGivenUp) {
  std::mt19937 random(3);
  SliceSender sender;
  absl::Time now = kStart;
  int64_t received = 0;
  std::string rebuilt;
  for (int fragment = 0; fragment < 300; ++fragment) {
    const absl::Cord bytes =
        Bytes(1 + random() % 200'000, static_cast<char>(fragment));
    sender.Begin(bytes, Seconds(fragment), now);
    bool whole = false;
    while (sender.busy() && random() % 8 != 0) {
      while (const auto slice = sender.Take(now)) {
        if (slice->first) rebuilt.clear();
        rebuilt += std::string(slice->bytes);
        received += std::ssize(slice->bytes);
        whole = slice->last;
      }
      now += Milliseconds(random() % 200);
      sender.OnReport({received, now - kStart}, now);
    }
    ASSERT_EQ(whole, !sender.busy());
    ASSERT_TRUE(!whole || bytes == rebuilt) << fragment;
    sender.DropUnsent();
  }
}

}  // namespace
}  // namespace segue
