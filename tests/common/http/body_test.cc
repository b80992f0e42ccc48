// Streamed request bodies, on a connection and across a relay.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <csignal>
#include <memory>
#include <random>
#include <string>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "common/http/listener.h"
#include "common/http/relay.h"
#include "common/security/authorizer.h"
#include "tests/common/security/sample_credentials.h"
#include "tools/system/http_client.h"

namespace segue::http {
namespace {

using testing::HasSubstr;

constexpr absl::Duration kPatience = absl::Seconds(20);
constexpr char kChunked[] = "Transfer-Encoding: chunked\r\n\r\n";

std::string Head(const std::string& path, size_t length) {
  return absl::StrCat("PUT ", path, " HTTP/1.1\r\nContent-Length: ", length,
                      "\r\n\r\n");
}

std::string Chunk(absl::string_view bytes) {
  return absl::StrCat(absl::Hex(bytes.size()), "\r\n", bytes, "\r\n");
}

// The parameter is "Plain", "Tls" or "Relayed".
class BodyTest : public testing::TestWithParam<std::string> {
 protected:
  BodyTest() { std::signal(SIGPIPE, SIG_IGN); }
  ~BodyTest() override {
    loop_.Run([this] { listener_ = nullptr; });
    server_.Stop();
    loop_.Run([this] {
      relay_ = nullptr;
      held_ = nullptr;
    });
    loop_.Stop();
  }

  std::string Start(const Limits& limits = {}) {
    Listener::Handler handler = std::bind_front(&BodyTest::Handle, this);
    if (GetParam() == "Relayed") {
      ServeRelayed(loop_, server_, handler);
      handler = [this, address = server_.Start("127.0.0.1:0").value()](
                    const ExchangePtr& exchange) {
        relay_->Forward(exchange, address);
      };
    }
    loop_.Run([&] {
      relay_ = std::make_unique<Relay>(loop_);
      listener_ =
          *Listener::Start(loop_, "127.0.0.1:0", limits, handler, &authorizer_);
    });
    return listener_->url();
  }

  void Handle(const ExchangePtr& exchange) {
    const std::string& action = exchange->request().target.path[0];
    if (exchange->request().method == "GET") {
      ++gets_;
      return exchange->Respond({.body = absl::Cord(action)});
    }
    if (action == "refuse") return exchange->Respond({.status = 401});
    if (action == "watch") {
      exchange->Watch({.on_over = [this] { over_.Notify(); }});
    }
    if (action != "hold") return Echo(exchange, {});
    exchange->ReadBody([this, exchange](const absl::Cord& part) {
      held_ = exchange;
      held_bytes_ = part.size();
      holding_.Notify();
    });
  }

  // Answers with the body, of which `so_far` has been read.
  void Echo(const ExchangePtr& exchange, const absl::Cord& so_far) {
    exchange->ReadBody([this, exchange, so_far](const absl::Cord& part) {
      absl::Cord body = so_far;
      body.Append(part);
      if (!part.empty()) return Echo(exchange, body);
      ++whole_bodies_;
      exchange->Respond({.body = body});
    });
  }

  // Answers with the body's length, of which `so_far` has been read.
  static void Count(const ExchangePtr& exchange, size_t so_far) {
    exchange->ReadBody([exchange, so_far](const absl::Cord& part) {
      EXPECT_LE(part.size(), 256 << 10);
      if (!part.empty()) return Count(exchange, so_far + part.size());
      exchange->Respond({.body = absl::Cord(absl::StrCat(so_far))});
    });
  }

  static std::shared_ptr<security::Credentials> Credentials() {
    if (GetParam() != "Tls") return nullptr;
    return std::make_shared<security::Credentials>(*security::Credentials::Load(
        security::Issue(security::SampleFolder(), security::kNetwork)));
  }

  const security::Authorizer authorizer_{{Credentials()}};
  EventLoop loop_;
  rpc::Server server_;
  std::unique_ptr<Relay> relay_;
  std::unique_ptr<Listener> listener_;
  std::atomic<int> gets_ = 0;
  std::atomic<int> whole_bodies_ = 0;
  absl::Notification over_;
  // The request to /hold, once the first part of its body has been read.
  ExchangePtr held_;
  size_t held_bytes_ = 0;
  absl::Notification holding_;
};

INSTANTIATE_TEST_SUITE_P(, BodyTest, testing::Values("Plain", "Tls", "Relayed"),
                         [](const auto& one) { return one.param; });

TEST_P(BodyTest, AnyBodyArrivesWholeHoweverItIsFramedAndSplit) {
  std::mt19937 random(1);
  const auto up_to = [&random](int bits) {
    return random() % (size_t{2} << (random() % bits));
  };
  Client client(Start());
  for (int round = 0; round < 40; ++round) {
    std::string body(round < 2 ? 0 : round < 4 ? 3 << 20 : up_to(20), 0);
    for (char& byte : body) byte = static_cast<char>(random());
    std::string wire = Head("/echo", body.size()) + body;
    if (round % 2 == 1) {
      wire = absl::StrCat("PATCH /echo HTTP/1.1\r\n", kChunked);
      for (size_t at = 0, size = 0; at < body.size(); at += size) {
        size = 1 + up_to(18);
        wire += Chunk(absl::string_view(body).substr(at, size));
      }
      wire += "0\r\nTrailer: ignored\r\n\r\n";
    }
    wire += "GET /next HTTP/1.1\r\n\r\n";
    for (size_t at = 0, size = 0; at < wire.size(); at += size) {
      size = 1 + up_to(18);
      client.SendBytes(wire.substr(at, size));
    }
    ASSERT_TRUE(client.Read().body == body) << "round " << round;
    ASSERT_EQ(client.Read().body, "next");
  }
}

TEST_P(BodyTest, ASenderWaitsForAHandlerThatTakesNoMore) {
  constexpr size_t kMebibytes = 96;
  Client client(Start());
  client.SendBytes(Head("/hold", kMebibytes << 20));
  std::atomic<size_t> sent = 0;
  std::thread sender([&] {
    const std::string mebibyte(1 << 20, 'x');
    for (; sent < kMebibytes; ++sent) client.SendBytes(mebibyte);
  });
  EXPECT_TRUE(holding_.WaitForNotificationWithTimeout(kPatience));
  for (size_t before = kMebibytes + 1; before != sent;) {
    before = sent;
    absl::SleepFor(absl::Milliseconds(300));
  }
  // Most of it lies in the kernel's buffers.
  EXPECT_LT(sent, kMebibytes / 2);
  EXPECT_EQ(Client(listener_->url()).Get("/other").body, "other");
  loop_.Run([this] { Count(held_, held_bytes_); });
  sender.join();
  EXPECT_EQ(client.Read().body, absl::StrCat(kMebibytes << 20));
}

TEST_P(BodyTest, InvitesABodyOnlyWhenTheHandlerReadsIt) {
  const std::string waiting =
      " HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: ";
  Client client(Start());
  client.SendBytes("PUT /echo" + waiting + "1\r\n\r\n");
  EXPECT_EQ(client.ReadHead().status, 100);
  client.SendBytes("a");
  EXPECT_EQ(client.Read().body, "a");
  client.SendBytes("PUT /refuse" + waiting + "1000000000000000\r\n\r\n");
  EXPECT_EQ(client.Read().status, 401);
  EXPECT_TRUE(client.Closes());
}

TEST_P(BodyTest, AnEarlyAnswerReachesAClientThatFirstSendsEverything) {
  const std::string body(24 << 20, 'x');
  Client client(Start());
  client.SendBytes(Head("/refuse", body.size()) + body);
  const Reply reply = client.Read();
  EXPECT_EQ(reply.status, 401);
  EXPECT_EQ(reply.Header("Connection"), "close");
}

TEST_P(BodyTest, AnUnreadBodyIsNotTakenForARequest) {
  const std::string body = "GET /inside HTTP/1.1\r\n\r\n";
  const std::string address = Start();
  const std::pair<std::string, int> cases[] = {
      {Head("/refuse", body.size()), 401},
      {absl::StrCat("PUT /refuse HTTP/1.1\r\n", kChunked), 401},
      {"PUT /echo HTTP/1.1\r\nTransfer-Encoding: gzip\r\n\r\n", 400}};
  for (const auto& [head, status] : cases) {
    Client client(address);
    client.SendBytes(head + body);
    EXPECT_EQ(client.Read().status, status);
    EXPECT_TRUE(client.Closes());
  }
  EXPECT_EQ(gets_, 0);
}

TEST_P(BodyTest, RefusesMalformedChunks) {
  const std::string address = Start();
  const std::string filler(100000, 'a');
  const std::pair<std::string, int> cases[] = {{"zz\r\n", 400},
                                               {"1\r\nabc\r\n0\r\n\r\n", 400},
                                               {"1;" + filler, 431},
                                               {"0\r\nA: " + filler, 431}};
  for (const auto& [chunks, status] : cases) {
    Client client(address);
    client.SendBytes(
        absl::StrCat("PUT /echo HTTP/1.1\r\n", kChunked, Chunk("a"), chunks));
    EXPECT_EQ(client.Read().status, status) << chunks.substr(0, 20);
    EXPECT_TRUE(client.Closes());
  }
  EXPECT_EQ(whole_bodies_, 0);
}

TEST_P(BodyTest, ABodyThatIsCutOffNeverLooksWhole) {
  {
    Client client(Start());
    client.SendBytes(
        "PUT /watch HTTP/1.1\r\nExpect: 100-continue\r\n"
        "Content-Length: 9\r\n\r\n");
    EXPECT_EQ(client.ReadHead().status, 100);
    client.SendBytes("part");
  }
  EXPECT_TRUE(over_.WaitForNotificationWithTimeout(kPatience));
  EXPECT_EQ(whole_bodies_, 0);
}

TEST_P(BodyTest, AWholeBodyIsAnsweredAfterAHalfClose) {
  const std::string body(200000, 'x');
  Client client(Start());
  client.SendBytes(Head("/echo", body.size()) + body);
  client.StopSending();
  EXPECT_TRUE(client.Read().body == body);
}

TEST_P(BodyTest, DropsAStalledSenderButNotASlowOneOrOneThatIsKeptWaiting) {
  const absl::Duration limit = absl::Seconds(2);
  const std::string address =
      Start({.request_time = limit, .idle_time = limit});
  Client stalled(address);
  stalled.SendBytes(Head("/watch", 2) + "a");
  Client waiting(address);
  const std::string large(8 << 20, 'x');
  std::jthread sender(
      [&] { waiting.SendBytes(Head("/hold", large.size()) + large); });
  const std::string body(30, 'x');
  Client slow(address);
  slow.SendBytes(Head("/echo", body.size()));
  for (const char byte : body) {
    absl::SleepFor(limit / 20);
    slow.SendBytes({byte});
  }
  EXPECT_EQ(slow.Read().body, body);

  const Reply timeout = stalled.Read();
  EXPECT_EQ(timeout.status, 408);
  EXPECT_THAT(timeout.body, HasSubstr("no more of the request's body"));
  EXPECT_TRUE(over_.WaitForNotificationWithTimeout(kPatience));

  ASSERT_TRUE(holding_.WaitForNotificationWithTimeout(kPatience));
  loop_.Run([this] { Count(held_, held_bytes_); });
  sender.join();
  EXPECT_EQ(waiting.Read().body, absl::StrCat(large.size()));
}

}  // namespace
}  // namespace segue::http
