#include "network_node/fetch/block_reader.h"

#include <gtest/gtest.h>

#include <future>
#include <list>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>

#include "common/rpc/server.h"

namespace segue {
namespace {

// Disk 0 is so busy with jumps that it serves only urgent reads. Disk 1 has the
// other replica, and is frozen. The parameters are whether the coordinator has
// noticed that, and whether the read is granted after its deadline.
class StarvedReadTest : public testing::TestWithParam<std::tuple<bool, bool>> {
 protected:
  using Schedule = rpc::Stream<v1::ScheduleRequest, v1::ScheduleResponse>;

  void SetUp() override {
    server_.HandleAsync<v1::ReadRequest, v1::ReadResponse>(
        loop_, [this](const v1::ReadRequest& request, const auto& respond) {
          if (request.address().disk() != 0 ||
              request.urgency() != v1::URGENCY_URGENT) {
            return unanswered_.push_back(respond);
          }
          v1::ReadResponse response;
          response.set_data("block");
          respond(response);
        });
    server_.HandleStream<v1::ScheduleRequest, v1::ScheduleResponse>(
        loop_, [this](Schedule call) { DescribeDisks(std::move(call)); });
    const absl::StatusOr<std::string> address = server_.Start("127.0.0.1:0");
    ASSERT_TRUE(address.ok());
    loop_.Run([&] {
      address_ = *address;
      link_.emplace(loop_, channels_.emplace(loop_).To(address_),
                    ScheduleLink::Listener{
                        .on_message = [this](const auto&) { StartRead(); },
                        .on_changed = [] {}});
      reader_.emplace(loop_, *link_, stats_);
    });
  }

  void TearDown() override {
    server_.Stop();
    loop_.Run([this] {
      read_.reset();
      reader_.reset();
      link_.reset();
      channels_.reset();
      unanswered_.clear();
      calls_.clear();
    });
    loop_.Stop();
  }

  void DescribeDisks(Schedule call) {
    v1::ScheduleResponse response;
    for (const uint32_t id : {0, 1}) {
      v1::ScheduleResponse::Disk& disk = *response.add_disks();
      disk.set_id(id);
      disk.set_address(address_);
      disk.set_available(id == 0 || !std::get<0>(GetParam()));
    }
    Schedule& kept = calls_.emplace_back(std::move(call));
    kept.Listen(
        {.on_message = [](const auto&) {}, .on_end = [](const auto&) {}});
    kept.Write(response);
  }

  void StartRead() {
    if (std::exchange(started_, true)) return;
    const auto clip = std::make_shared<StoredClip>();
    clip->layout.bytes = clip->layout.block_bytes = kDefaultBlockBytes;
    clip->layout.chunk_bytes = kDefaultBlockBytes;
    clip->layout.copies = 2;
    clip->layout.disks = {DiskId(0), DiskId(1)};
    const absl::Time now = MonotonicNow();
    read_ = reader_->Start(
        {.clip = clip,
         .length = 5,
         .granted = Copy{DiskId(0), 0},
         .deadline =
             now + absl::Milliseconds(std::get<1>(GetParam()) ? -20 : 20),
         .try_elsewhere = now + absl::Milliseconds(50)},
        [](const absl::Cord&) {},
        [this](BlockReader::Result result) {
          read_.reset();
          result_.set_value(std::move(result));
        });
  }

  EventLoop loop_;
  rpc::Server server_;
  std::string address_;
  std::list<Schedule> calls_;
  std::list<rpc::Responder<v1::ReadResponse>> unanswered_;
  std::optional<rpc::Channels> channels_;
  std::optional<ScheduleLink> link_;
  NodeStats stats_;
  std::optional<BlockReader> reader_;
  bool started_ = false;
  std::unique_ptr<BlockReader::Read> read_;
  std::promise<BlockReader::Result> result_;
};

TEST_P(StarvedReadTest, BecomesUrgentOnItsOwnDiskWhichIsNotBlamed) {
  std::future<BlockReader::Result> pending = result_.get_future();
  ASSERT_EQ(pending.wait_for(std::chrono::seconds(20)),
            std::future_status::ready);
  const BlockReader::Result result = pending.get();
  EXPECT_EQ(result.bytes.value_or(absl::Cord()), "block");
  EXPECT_FALSE(result.first_disk_failed);
}

INSTANTIATE_TEST_SUITE_P(OtherReplicaFrozen, StarvedReadTest,
                         testing::Combine(testing::Bool(), testing::Bool()));

}  // namespace
}  // namespace segue
