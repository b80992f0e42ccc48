#include "network_node/fetch/storage_link.h"

#include <gtest/gtest.h>

#include <future>
#include <list>
#include <map>
#include <optional>

#include "common/rpc/server.h"

namespace segue {
namespace {

// Against a stand-in whose answers name the way that they came.
class StorageLinkTest : public testing::Test {
 protected:
  // Reads from this offset stay in the pipe unanswered.
  static constexpr int64_t kStuck = 1;
  // Reads from this one get their first four bytes, and then no more.
  static constexpr int64_t kHalfDone = 100;

  void Start(bool with_pipe) {
    server_.Handle<v1::ReadRequest, v1::ReadResponse>(
        loop_, [this](const v1::ReadRequest& request) {
          alone_ = request;
          v1::ReadResponse response;
          response.set_data("alone");
          return response;
        });
    if (with_pipe) {
      server_.HandleStream<v1::PipeRequest, v1::PipeResponse>(
          loop_, [this](Pipe pipe) {
            Pipe& kept = pipes_.emplace_back(std::move(pipe));
            kept.Listen({.on_message =
                             [this, &kept](const auto& request) {
                               OnPiped(kept, request);
                             },
                         .on_end = [](const absl::Status&) {}});
          });
    }
    const absl::StatusOr<std::string> address = server_.Start("127.0.0.1:0");
    ASSERT_TRUE(address.ok());
    loop_.Run([&] { link_.emplace(loop_, *address); });
  }

  void TearDown() override {
    server_.Stop();
    loop_.Run([this] {
      reads_.clear();
      link_.reset();
    });
    loop_.Stop();
  }

  std::future<std::string> Read(v1::Urgency urgency, int64_t offset = 0,
                                int64_t length = 1) {
    v1::ReadRequest request;
    request.set_urgency(urgency);
    request.set_offset(offset);
    request.set_length(length);
    const auto answer = std::make_shared<std::promise<std::string>>();
    loop_.Run([&] {
      reads_.emplace_back(
          *link_, request, [answer](const absl::StatusOr<absl::Cord>& bytes) {
            answer->set_value(bytes.ok() ? std::string(*bytes)
                                         : bytes.status().ToString());
          });
    });
    return answer->get_future();
  }

  using Pipe = rpc::Stream<v1::PipeRequest, v1::PipeResponse>;

  void OnPiped(Pipe& pipe, const v1::PipeRequest& request) {
    cancelled_ += request.cancelled_size();
    for (const v1::PipeRequest::Read& read : request.reads()) {
      if (read.request().offset() == kStuck) continue;
      v1::PipeResponse response;
      response.set_id(read.id());
      response.set_data("piped");
      if (read.request().offset() == kHalfDone) {
        response.set_data("half");
        response.set_more(read.in_parts());
      }
      if (read.request().offset() < 0) {
        response.set_code(static_cast<int>(absl::StatusCode::kDataLoss));
        response.set_reason("rot");
      }
      pipe_used_[read.request().urgency()] = &pipe;
      pipe.Write(response);
    }
  }

  EventLoop loop_;
  rpc::Server server_;
  std::list<Pipe> pipes_;
  std::map<v1::Urgency, const Pipe*> pipe_used_;
  int cancelled_ = 0;
  v1::ReadRequest alone_;
  std::optional<StorageLink> link_;
  std::list<StorageLink::Read> reads_;
};

TEST_F(StorageLinkTest, UrgentReadsHaveAPipeToThemselves) {
  Start(true);
  for (const auto urgency :
       {v1::URGENCY_URGENT, v1::URGENCY_TIMED, v1::URGENCY_SPARE}) {
    EXPECT_EQ(Read(urgency).get(), "piped");
  }
  loop_.Run([this] {
    EXPECT_NE(pipe_used_[v1::URGENCY_URGENT], pipe_used_[v1::URGENCY_TIMED]);
    EXPECT_EQ(pipe_used_[v1::URGENCY_SPARE], pipe_used_[v1::URGENCY_TIMED]);
  });
}

TEST_F(StorageLinkTest, AReadGoesAloneOnlyWhenItsPipeIsFull) {
  Start(true);
  EXPECT_EQ(Read(v1::URGENCY_TIMED).get(), "piped");
  EXPECT_EQ(Read(v1::URGENCY_SPARE, -1).get(), "DATA_LOSS: rot");
  Read(v1::URGENCY_TIMED, kStuck, 32 << 20);
  EXPECT_EQ(Read(v1::URGENCY_TIMED).get(), "alone");
  EXPECT_EQ(Read(v1::URGENCY_URGENT).get(), "piped");
}

TEST_F(StorageLinkTest, ADestroyedReadIsCancelledAtTheStorageNode) {
  Start(true);
  Read(v1::URGENCY_TIMED, kStuck, 32 << 20);
  loop_.Run([this] { reads_.clear(); });
  EXPECT_EQ(Read(v1::URGENCY_TIMED).get(), "piped");
  loop_.Run([this] { EXPECT_EQ(cancelled_, 1); });
}

TEST_F(StorageLinkTest, ReadsOutliveABrokenPipe) {
  Start(true);
  std::future<std::string> stuck = Read(v1::URGENCY_TIMED, kStuck);
  EXPECT_EQ(Read(v1::URGENCY_TIMED).get(), "piped");
  loop_.Run([this] { pipes_.clear(); });
  EXPECT_EQ(stuck.get(), "alone");
}

TEST_F(StorageLinkTest, AReadGoesOnFromItsLastPartWhenItsPipeBreaks) {
  Start(true);
  v1::ReadRequest request;
  request.set_urgency(v1::URGENCY_URGENT);
  request.set_offset(kHalfDone);
  request.set_length(9);
  request.set_urgent_bytes(3);
  std::promise<std::string> part;
  std::promise<std::string> rest;
  loop_.Run([&] {
    reads_.emplace_back(
        *link_, request,
        [&rest](const auto& bytes) { rest.set_value(std::string(*bytes)); },
        [&part](const auto& bytes) { part.set_value(std::string(bytes)); });
  });
  EXPECT_EQ(part.get_future().get(), "half");
  loop_.Run([this] { pipes_.clear(); });
  EXPECT_EQ(rest.get_future().get(), "alone");
  loop_.Run([this] {
    EXPECT_EQ(alone_.offset(), kHalfDone + 4);
    EXPECT_EQ(alone_.length(), 5);
    EXPECT_EQ(alone_.urgency(), v1::URGENCY_TIMED);
  });
}

TEST_F(StorageLinkTest, AStorageNodeWithoutPipesStillServes) {
  Start(false);
  EXPECT_EQ(Read(v1::URGENCY_TIMED).get(), "alone");
  EXPECT_EQ(Read(v1::URGENCY_SPARE).get(), "alone");
}

}  // namespace
}  // namespace segue
