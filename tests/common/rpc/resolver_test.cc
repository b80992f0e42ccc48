// A channel follows a host name that appears or changes. The tests run in their
// own mount and network namespaces, with a private hosts file and no network
// but loopback.
#include <gmock/gmock.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/socket.h>

#include <fstream>
#include <memory>
#include <string>

#include "absl/time/clock.h"
#include "common/rpc/channel.h"
#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/file.h"
#include "segue/v1/storage.pb.h"

namespace segue::rpc {
namespace {

// By this time gRPC's resolver waits over 13 s between its attempts.
constexpr absl::Duration kLongAbsence = absl::Seconds(32);
constexpr absl::Duration kFollowLimit = absl::Seconds(6);

std::string HostsFile() { return testing::TempDir() + "hosts"; }

// Must first be called while the process has only one thread.
bool EnterNamespaces() {
  std::ofstream(HostsFile()).flush();
  if (unshare(CLONE_NEWNS | CLONE_NEWNET) != 0 ||
      mount("none", "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 ||
      mount(HostsFile().c_str(), "/etc/hosts", nullptr, MS_BIND, nullptr) !=
          0) {
    return false;
  }
  const File control(socket(AF_INET, SOCK_DGRAM, 0), "");
  ifreq loopback{};
  std::string("lo").copy(loopback.ifr_name, IFNAMSIZ - 1);
  loopback.ifr_flags = IFF_UP;
  return ioctl(control.descriptor(), SIOCSIFFLAGS, &loopback) == 0;
}

class ResolverTest : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    static const bool entered = EnterNamespaces();
    isolated_ = entered;
  }

  void SetUp() override {
    if (!isolated_) GTEST_SKIP() << "making namespaces needs root";
    SetAddress("");
  }

  // An empty address removes the name.
  static void SetAddress(const std::string& address) {
    std::ofstream(HostsFile())
        << (address.empty() ? "" : address + " peer.test\n");
  }

  // Replaces the server with one at this address.
  void ServeAt(const std::string& address) {
    server_ = std::make_unique<Server>();
    server_->Handle<v1::DropRequest, v1::DropResponse>(
        loop_, [](const auto&) { return v1::DropResponse(); });
    ASSERT_TRUE(server_->Start(address + ":7000").ok());
  }

  // Calls as often as a node's heartbeat does, until a call succeeds.
  absl::Status KeepCalling(absl::Duration limit) {
    for (const absl::Time deadline = absl::Now() + limit;;) {
      absl::Status status =
          channel_.CallAndWait<v1::DropResponse>(v1::DropRequest(), limit)
              .status();
      if (status.ok() || absl::Now() >= deadline) return status;
      absl::SleepFor(absl::Milliseconds(250));
    }
  }

  static inline bool isolated_ = false;
  EventLoop loop_;
  std::unique_ptr<Server> server_;
  Channel channel_{loop_, "peer.test:7000"};
};

TEST_F(ResolverTest, FollowsANameThatAppearsLate) {
  ServeAt("127.0.0.2");
  EXPECT_THAT(KeepCalling(kLongAbsence).ToString(),
              testing::HasSubstr("no host has that name"));
  SetAddress("127.0.0.2");
  EXPECT_EQ(KeepCalling(kFollowLimit), absl::OkStatus());
}

TEST_F(ResolverTest, FollowsANameThatChanges) {
  for (const char* address : {"127.0.0.2", "127.0.0.3", "127.0.0.4"}) {
    ServeAt(address);
    SetAddress(address);
    EXPECT_EQ(KeepCalling(kFollowLimit), absl::OkStatus()) << address;
  }
}

TEST_F(ResolverTest, FollowsANameThatVanishesAndReturnsElsewhere) {
  ServeAt("127.0.0.2");
  SetAddress("127.0.0.2");
  ASSERT_EQ(KeepCalling(kFollowLimit), absl::OkStatus());
  SetAddress("");
  ServeAt("127.0.0.3");
  EXPECT_FALSE(KeepCalling(kLongAbsence).ok());
  SetAddress("127.0.0.3");
  EXPECT_EQ(KeepCalling(kFollowLimit), absl::OkStatus());
}

}  // namespace
}  // namespace segue::rpc
