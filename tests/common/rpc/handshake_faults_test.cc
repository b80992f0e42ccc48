#include "common/rpc/handshake_faults.h"

#include <gtest/gtest.h>

#include "absl/time/clock.h"

namespace segue::rpc {
namespace {

// A call owns its channel, and so the object that it waits on.
TEST(HandshakeFaults, LetsGoOfWaitingCallsWhenTheirLoopHasStopped) {
  EventLoop loop;
  loop.Stop();
  auto faults = std::make_shared<HandshakeFaults>(loop.mailbox(), "127.0.0.1:0",
                                                  security::Caller());
  const std::weak_ptr<HandshakeFaults> watched = faults;
  faults->Explain(
      absl::UnavailableError("failed to connect to all addresses: Broken pipe"),
      [faults](const absl::Status&) { ADD_FAILURE() << "the loop has run"; });
  faults = nullptr;
  const absl::Time deadline = absl::Now() + absl::Seconds(30);
  while (!watched.expired() && absl::Now() < deadline) {
    absl::SleepFor(absl::Milliseconds(1));
  }
  EXPECT_TRUE(watched.expired());
}

}  // namespace
}  // namespace segue::rpc
