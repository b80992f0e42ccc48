#include "common/http/listener.h"

#include <gtest/gtest.h>

#include <atomic>
#include <memory>
#include <random>
#include <string>

#include "absl/strings/match.h"
#include "absl/synchronization/notification.h"
#include "common/http/router.h"
#include "common/security/authorizer.h"
#include "tests/common/security/sample_credentials.h"
#include "tools/system/http_client.h"

namespace segue::http {
namespace {

// The parameter says whether it is under TLS.
class ListenerTest : public testing::TestWithParam<bool> {
 protected:
  ~ListenerTest() override {
    loop_.Run([this] { listener_ = nullptr; });
  }

  std::string Start(const Limits& limits = {}) {
    loop_.Run([&] {
      listener_ = *Listener::Start(loop_, "127.0.0.1:0", limits,
                                   std::bind_front(&Router::Dispatch, &router_),
                                   &authorizer_);
    });
    return listener_->url();
  }

  // Writes for as long as the client reads.
  void Flood(const ExchangePtr& exchange, const std::string& /*name*/) {
    const auto write = [this, exchange] {
      flooded_bytes_ += 1 << 16;
      exchange->Write(absl::Cord(std::string(1 << 16, 'x')));
    };
    exchange->Watch({write, [this] { flood_over_.Notify(); }});
    exchange->Begin({}, std::nullopt);
  }

  // Answers on a later turn of the loop, as most routes do.
  void Echo(const ExchangePtr& exchange, const std::string& name) {
    loop_.Post([exchange, name] {
      exchange->Respond({.body = absl::Cord(name + exchange->request().body)});
    });
  }

  static void Break(const ExchangePtr& exchange, const std::string& /*name*/) {
    exchange->Begin({}, std::nullopt);
    exchange->Write(absl::Cord("part"));
    exchange->Fail(absl::DataLossError("the rest is lost"));
  }

  static std::shared_ptr<security::Credentials> Credentials() {
    if (!GetParam()) return nullptr;
    return std::make_shared<security::Credentials>(*security::Credentials::Load(
        security::Issue(security::SampleFolder(), security::kNetwork)));
  }

  const security::Authorizer authorizer_{{Credentials()}};
  EventLoop loop_;
  std::atomic<int64_t> flooded_bytes_ = 0;
  absl::Notification flood_over_;
  absl::Cord pieces_;
  const Router router_{
      {{"GET", "/echo/NAME", std::bind_front(&ListenerTest::Echo, this)},
       {"POST", "/echo/NAME", std::bind_front(&ListenerTest::Echo, this)},
       {"GET", "/flood", std::bind_front(&ListenerTest::Flood, this)},
       {"GET", "/pieces",
        [this](const ExchangePtr& exchange, const std::string&) {
          exchange->Respond({.body = pieces_});
        }},
       {"GET", "/break", Break}}};
  std::unique_ptr<Listener> listener_;
};

INSTANTIATE_TEST_SUITE_P(, ListenerTest, testing::Bool(), [](const auto& one) {
  return one.param ? "Tls" : "Plain";
});

TEST_P(ListenerTest, SendsPiecesOfAnySizeWholeAndInOrder) {
  std::mt19937 random(1);
  for (int i = 0; i < 400; ++i) {
    std::string piece(random() % (i % 2 == 0 ? 100 : 80000), 0);
    for (char& byte : piece) byte = static_cast<char>(random());
    pieces_.Append(std::move(piece));
  }
  Client client(Start());
  EXPECT_TRUE(client.Get("/pieces").body == pieces_);
  EXPECT_EQ(client.Get("/echo/next").body, "next");
}

TEST_P(ListenerTest, AnswersPipelinedRequestsInOrderAfterAHalfClose) {
  Client client(Start());
  for (int i = 0; i < 500; ++i)
    client.Send("GET", "/echo/" + std::to_string(i));
  client.StopSending();
  for (int i = 0; i < 500; ++i)
    ASSERT_EQ(client.Read().body, std::to_string(i));
  EXPECT_TRUE(client.Closes());
}

TEST_P(ListenerTest, TakesARequestOneByteAtATimeAndInChunks) {
  Client client(Start());
  for (const char byte : std::string(
           "POST /echo/a%20b HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
           "2\r\ncd\r\n1\r\ne\r\n0\r\n\r\n")) {
    client.SendBytes({byte});
  }
  EXPECT_EQ(client.Read().body, "a bcde");
}

TEST_P(ListenerTest, InvitesABodyThatWaitsToBeAskedFor) {
  Client client(Start());
  client.SendBytes(
      "POST /echo/a HTTP/1.1\r\nExpect: 100-continue\r\n"
      "Content-Length: 1\r\n\r\n");
  EXPECT_EQ(client.ReadHead().status, 100);
  client.SendBytes("b");
  EXPECT_EQ(client.Read().body, "ab");
}

TEST_P(ListenerTest, HeadGivesTheLengthWithoutTheBody) {
  Client client(Start());
  EXPECT_EQ(client.Ask("HEAD", "/echo/abc").Header("Content-Length"), "3");
  EXPECT_EQ(client.Ask("HEAD", "/flood").status, 200);
  EXPECT_EQ(client.Get("/echo/next").body, "next");
}

TEST_P(ListenerTest, ClosesAfterAnsweringHttp10) {
  Client client(Start());
  client.SendBytes("GET /echo/a HTTP/1.0\r\n\r\n");
  EXPECT_EQ(client.Read().body, "a");
  EXPECT_TRUE(client.Closes());
}

TEST_P(ListenerTest, TellsAnUnknownPathFromAWrongMethod) {
  Client client(Start());
  EXPECT_EQ(client.Get("/echo/").status, 404);
  const Reply wrong = client.Ask("DELETE", "/echo/a");
  EXPECT_EQ(wrong.status, 405);
  EXPECT_EQ(wrong.Header("Allow"), "GET, HEAD, POST, OPTIONS");
  EXPECT_EQ(client.Ask("OPTIONS", "/echo/a").status, 204);
}

TEST_P(ListenerTest, RefusesWhatIsMalformedOrTooLargeWithTheReason) {
  const std::string address = Start({.header_bytes = 4096, .body_bytes = 1000});
  const std::string post = "POST /echo/a HTTP/1.1\r\n";
  const std::string chunked = post + "Transfer-Encoding: chunked\r\n\r\n";
  const std::string filler(100000, 'a');
  std::string many_headers;
  for (int i = 0; i < 1000; ++i) many_headers += "A: b\r\n";
  const std::pair<std::string, int> cases[] = {
      {"hello\r\n\r\n", 400},
      {"GET /%zz HTTP/1.1\r\n\r\n", 400},
      {post + "Content-Length: 1\r\nContent-Length: 2\r\n\r\n", 400},
      {"GET /" + filler, 431},
      {post + "A: " + filler, 431},
      {post + many_headers + "\r\n", 431},
      {chunked + "1;" + filler, 431},
      {post + "Content-Length: 100000\r\n\r\n" + filler, 413},
      {chunked + "186a0\r\n" + filler, 413},
  };
  for (const auto& [request, status] : cases) {
    Client client(address);
    client.SendBytes(request);
    const Reply reply = client.Read();
    EXPECT_EQ(reply.status, status) << request.substr(0, 80);
    EXPECT_TRUE(absl::StartsWith(reply.body, "{\"error\":")) << reply.body;
    EXPECT_TRUE(client.Closes());
  }
}

TEST_P(ListenerTest, TurnsAwayConnectionsOverTheLimit) {
  const std::string address = Start({.connections = 1});
  Client first(address);
  EXPECT_EQ(first.Get("/echo/a").status, 200);
  const Reply refusal = Client(address).Get("/echo/a");
  EXPECT_EQ(refusal.status, GetParam() ? 0 : 503);
  EXPECT_EQ(refusal.Header("Retry-After"), GetParam() ? "" : "2");
  EXPECT_EQ(first.Get("/echo/a").status, 200);
}

TEST_P(ListenerTest, DropsClientsThatAreSlowSilentOrStuck) {
  const absl::Duration soon = absl::Seconds(1);
  const std::string address = Start({.request_time = soon, .idle_time = soon});
  Client slow(address);
  slow.SendBytes("GET /ec");
  Client silent(address);
  Client stuck(address);
  stuck.Send("GET", "/flood");
  EXPECT_EQ(slow.Read().status, 408);
  EXPECT_TRUE(silent.Closes());
  EXPECT_TRUE(flood_over_.WaitForNotificationWithTimeout(absl::Seconds(20)));
  // Most of it lies in the client's own receive buffer.
  EXPECT_LT(flooded_bytes_, 8 << 20);
}

TEST_P(ListenerTest, SeesAClientLeaveAnEndlessAnswer) {
  {
    Client client(Start());
    client.Send("GET", "/flood");
    EXPECT_EQ(client.ReadHead().status, 200);
  }
  EXPECT_TRUE(flood_over_.WaitForNotificationWithTimeout(absl::Seconds(20)));
}

TEST_P(ListenerTest, AFailureInMidAnswerDoesNotLookLikeItsEnd) {
  const Reply reply = Client(Start()).Get("/break");
  EXPECT_EQ(reply.body, "part");
  EXPECT_FALSE(reply.whole);
}

TEST_P(ListenerTest, NamesAPortThatIsInUse) {
  Start();
  loop_.Run([&] {
    const absl::Status status =
        Listener::Start(loop_, listener_->address(), {}, {}).status();
    EXPECT_TRUE(absl::StrContains(status.message(), "in use")) << status;
  });
}

}  // namespace
}  // namespace segue::http
