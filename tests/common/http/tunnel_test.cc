#include "common/http/tunnel.h"

#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/notification.h"
#include "common/http/tunnel_frames.h"

namespace segue::http {
namespace {

std::string RequestFrame(int id) {
  return absl::StrCat(R"({"id":)", id, R"(,"method":"GET","target":"/)", id,
                      "\"}\n");
}

// The test is the carrier's connection, and drains only when it is told to.
class TunnelTest : public testing::Test, public ResponseSink {
 protected:
  ~TunnelTest() override {
    loop_.Run([this] {
      carrier_->OnOver();
      tunnel_.reset();
    });
  }

  void Start(Tunnel::Options options, const std::string& frames) {
    options.handler = [this](const ExchangePtr& one) { open_.push_back(one); };
    options.on_closed = [] {};
    loop_.Run([&] {
      tunnel_.emplace(loop_, carrier_, options);
      EXPECT_TRUE(tunnel_->Receive(frames).ok());
    });
  }

  // Returns what had been sent.
  std::string Drain() {
    std::string sent;
    loop_.Run([&] {
      sent = std::string(std::exchange(backlog_, {}));
      carrier_->OnDrained();
    });
    return sent;
  }

  void SendHead(int, const Fields&, std::optional<int64_t>) override {}
  void SendBody(absl::Cord bytes) override { backlog_.Append(bytes); }
  void Finish() override {}
  void Abort() override { aborted_.Notify(); }
  int64_t backlog_bytes() const override { return backlog_.size(); }

  EventLoop loop_;
  const ExchangePtr carrier_ = [this] {
    auto carrier = std::make_shared<Exchange>(Request(), *this);
    carrier->Begin({}, std::nullopt);
    return carrier;
  }();
  std::optional<Tunnel> tunnel_;
  std::vector<ExchangePtr> open_;
  absl::Cord backlog_;
  absl::Notification aborted_;
};

TEST_F(TunnelTest, AShortResponseOvertakesTheBacklogOfALongOne) {
  Start({}, RequestFrame(1) + RequestFrame(2));
  bool drained = false;
  loop_.Run([&] {
    open_[0]->Watch({.on_drained = [&] { drained = true; }});
    open_[0]->Begin({}, std::nullopt);
    open_[0]->Write(absl::Cord(std::string(1 << 20, 'x')));
  });
  loop_.Run([&] { open_[1]->Respond({.body = absl::Cord("short")}); });
  EXPECT_LT(Drain().size(), 200 << 10);
  EXPECT_NE(Drain().find("short"), std::string::npos);
  EXPECT_GT(open_[0]->backlog_bytes(), 1 << 19);
  EXPECT_FALSE(drained);
  while (!Drain().empty()) {
  }
  EXPECT_EQ(open_[0]->backlog_bytes(), 0);
  EXPECT_TRUE(drained);
}

TEST_F(TunnelTest, DispatchesInOrderAndRefusesRequestsOverTheLimit) {
  Start({.max_requests = 2},
        RequestFrame(9) + RequestFrame(4) + RequestFrame(5));
  ASSERT_EQ(open_.size(), 2);
  EXPECT_EQ(open_[0]->request().target.path[0], "9");
  EXPECT_NE(Drain().find("limit of 2 open requests"), std::string::npos);
  loop_.Run([this] { EXPECT_FALSE(tunnel_->Receive(RequestFrame(4)).ok()); });
  EXPECT_TRUE(aborted_.HasBeenNotified());
}

TEST_F(TunnelTest, SendsKeepAlivesAndDropsAClientThatAnswersNone) {
  Start({.keep_alive_every = absl::Milliseconds(10),
         .idle_time = absl::Seconds(1)},
        RequestFrame(1));
  ASSERT_TRUE(aborted_.WaitForNotificationWithTimeout(absl::Seconds(20)));
  EXPECT_GT(Drain().size(), ServerFrame(FrameKind::kKeepAlive, 0).size());
}

TEST(TunnelFramesTest, ADamagedFrameIsParsedOrRefusedAsInvalid) {
  std::mt19937 random(1);
  int parsed = 0;
  for (int i = 0; i < 3000; ++i) {
    std::string line = RequestFrame(i);
    line[random() % line.size()] = static_cast<char>(random());
    const absl::StatusOr<ClientFrame> frame = ParseClientFrame(line);
    parsed += frame.ok() ? 1 : 0;
    EXPECT_TRUE(frame.ok() || absl::IsInvalidArgument(frame.status())) << line;
  }
  EXPECT_GT(parsed, 0);
  EXPECT_LT(parsed, 3000);
}

}  // namespace
}  // namespace segue::http
