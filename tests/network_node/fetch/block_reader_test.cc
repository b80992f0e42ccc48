#include "network_node/fetch/block_reader.h"

#include <gtest/gtest.h>

#include <future>
#include <list>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "common/rpc/server.h"
#include "tools/sim/faults/simulated_network.h"
#include "tools/sim/faults/world.h"
#include "tools/sim/simulated_disk.h"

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

// In virtual time, disk 0 is a `reddy` disk. Its blocks have their other
// replicas on disk 1, which never answers.
class BusyDiskTest : public testing::Test {
 protected:
  using Schedule = rpc::Stream<v1::ScheduleRequest, v1::ScheduleResponse>;
  using Responder = rpc::Responder<v1::ReadResponse>;

  static constexpr absl::Duration kRead = absl::Milliseconds(64);
  static constexpr absl::Duration kMargin = absl::Milliseconds(252);

  void SetUp() override {
    server_.HandleAsync<v1::ReadRequest, v1::ReadResponse>(
        loop_, [this](const v1::ReadRequest& request, const auto& respond) {
          if (request.address().disk() == 0) Serve(request, respond);
          calls_.push_back(respond);
        });
    server_.HandleStream<v1::ScheduleRequest, v1::ScheduleResponse>(
        loop_, [this](Schedule call) {
          v1::ScheduleResponse response;
          for (const uint32_t id : {0, 1}) {
            v1::ScheduleResponse::Disk& disk = *response.add_disks();
            disk.set_id(id);
            disk.set_address("server");
            disk.set_available(id == 0);
          }
          schedule_ = std::move(call);
          schedule_.Listen(
              {.on_message = [](const auto&) {}, .on_end = [](const auto&) {}});
          schedule_.Write(response);
        });
    ASSERT_TRUE(server_.Start("server").ok());
    clip_->layout.bytes = clip_->layout.block_bytes = kDefaultBlockBytes;
    clip_->layout.chunk_bytes = kDefaultBlockBytes;
    clip_->layout.copies = 2;
    clip_->layout.disks = {DiskId(0), DiskId(1)};
    world_.RunFor(kRead);
  }

  void TearDown() override { server_.Stop(); }

  Nanos Now() const { return absl::ToUnixNanos(world_.now()); }

  void Serve(const v1::ReadRequest& request, const Responder& respond) {
    const int id = static_cast<int>(calls_.size());
    const bool urgent = request.urgency() == v1::URGENCY_URGENT;
    if (urgent) ++urgent_requests_;
    disk_.Enqueue({.id = id,
                   .urgent = urgent,
                   .deadline = Now() + 1000 * request.deadline_us(),
                   .position = world_.random().Uniform(),
                   .bytes = kDefaultBlockBytes},
                  Now());
    respond.OnCancel([this, id] {
      disk_.Drop(id, Now());
      KeepBusy();
    });
    KeepBusy();
  }

  void KeepBusy() {
    disk_.Begin(Now());
    if (disk_.stops_at() == kNever) return;
    disk_timer_.At(absl::FromUnixNanos(disk_.stops_at()), [this] {
      v1::ReadResponse response;
      response.set_data("block");
      if (const std::optional<int> id = disk_.Stop()) calls_.at (*id)(response);
      KeepBusy();
    });
  }

  void Start(BlockReader& reader, Urgency urgency, absl::Time plays) {
    const size_t number = reads_.size();
    const bool timed = urgency == Urgency::kTimed;
    reads_.push_back(reader.Start(
        {.clip = clip_,
         .length = 5,
         .granted = Copy{DiskId(0), 0},
         .urgency = urgency,
         .deadline = timed ? plays - kMargin : world_.now(),
         .try_elsewhere = timed ? plays - kMargin / 2 : absl::InfiniteFuture()},
        [](const absl::Cord&) {},
        [this, number, timed, plays](const BlockReader::Result& result) {
          if (timed && result.bytes.ok()) {
            ++delivered_;
            if (world_.now() <= plays) ++in_time_;
          }
          reads_[number].reset();
        }));
  }

  // Starts reads that keep the disk busy, each of which it would finish with
  // `slack` to spare.
  void Fill(int reads, absl::Duration slack) {
    for (int read = 1; read <= reads; ++read) {
      Start(reader_, Urgency::kTimed, world_.now() + read * kRead + slack);
    }
  }

  // Leaves the disk working steadily through this many late reads.
  void FallBehind(int reads) {
    Fill(6, 2 * kMargin);
    world_.RunFor(6 * kRead + kRead / 4);
    Fill(reads, kMargin / 4);
  }

  void ExpectToOvertakeJumpsFrom(BlockReader& jumper) {
    FallBehind(4);
    world_.RunFor(1.5 * kRead);
    ASSERT_EQ(urgent_requests_, 0);
    for (int jump = 0; jump < 12; ++jump) {
      Start(jumper, Urgency::kUrgent, world_.now());
    }
    world_.RunFor(8 * kRead);
    EXPECT_EQ(delivered_, 6 + 4);
  }

  faults::World world_{1, faults::Flaw::kNone};
  faults::SimulatedNetwork network_{world_};
  faults::Process process_{world_, network_};
  const Environment::Scope scope_{process_};
  EventLoop loop_;
  rpc::Server server_;
  Schedule schedule_;
  const DiskModel model_ = LoadDiskModel("reddy").value();
  SimulatedDisk disk_{model_, /*sliced=*/true};
  Timer disk_timer_{loop_};
  // By the disk's id for the read.
  std::vector<Responder> calls_;
  rpc::Channels channels_{loop_};
  ScheduleLink link_{loop_,
                     channels_.To("server"),
                     {.on_message = [](const auto&) {}, .on_changed = [] {}}};
  NodeStats stats_;
  BlockReader reader_{loop_, link_, stats_};
  BlockReader other_node_{loop_, link_, stats_};
  const std::shared_ptr<StoredClip> clip_ = std::make_shared<StoredClip>();
  std::vector<std::unique_ptr<BlockReader::Read>> reads_;
  int urgent_requests_ = 0;
  // These two count timed reads.
  int delivered_ = 0;
  int in_time_ = 0;
};

TEST_F(BusyDiskTest, IsNotInterruptedWhileItWorksThroughLateReads) {
  FallBehind(20);
  world_.RunFor(absl::Seconds(5));
  EXPECT_EQ(in_time_, 6 + 20);
  EXPECT_EQ(urgent_requests_, 0);
}

TEST_F(BusyDiskTest, IsInterruptedOnlyOnceForReadsThatAreLateOneByOne) {
  constexpr int kRounds = 8;
  for (int round = 0; round < kRounds; ++round) {
    const absl::Time start = world_.now();
    // Five reads that are due sooner keep it waiting until it is late.
    for (int read = 0; read < 5; ++read) {
      Start(reader_, Urgency::kStart, start);
    }
    Start(reader_, Urgency::kTimed, start + 6 * kRead + 0.6 * kMargin);
    world_.RunFor(8 * kRead);
  }
  EXPECT_EQ(in_time_, kRounds);
  EXPECT_EQ(urgent_requests_, 1);
}

TEST_F(BusyDiskTest, IsRelievedByAnotherDiskThatHasTime) {
  FallBehind(20);
  world_.RunFor(absl::Seconds(5));
  EXPECT_GT(stats_.failovers, 10);
}

TEST_F(BusyDiskTest, PassesNoReadsToAnotherBusyDisk) {
  std::vector<std::unique_ptr<BlockReader::Read>> late;
  late.reserve(2);
  for (int read = 0; read < 2; ++read) {
    late.push_back(reader_.Start(
        {.clip = clip_,
         .length = 5,
         .granted = Copy{DiskId(1), 0},
         .deadline = world_.now()},
        [](const absl::Cord&) {}, [](const BlockReader::Result&) {}));
  }
  FallBehind(20);
  world_.RunFor(absl::Seconds(5));
  EXPECT_EQ(in_time_, 6 + 20);
  EXPECT_EQ(stats_.failovers, 0);
}

TEST_F(BusyDiskTest, ALateReadOvertakesThisNodesJumps) {
  ExpectToOvertakeJumpsFrom(reader_);
}

TEST_F(BusyDiskTest, ALateReadOvertakesAnotherNodesJumps) {
  ExpectToOvertakeJumpsFrom(other_node_);
}

}  // namespace
}  // namespace segue
