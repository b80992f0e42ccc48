// Tests the order in which a disk runs its jobs, and their preemption.
#include <gtest/gtest.h>

#include <thread>

#include "absl/synchronization/blocking_counter.h"
#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "storage_node/io/disk_worker.h"

namespace segue {
namespace {

constexpr int64_t kBlock = kDefaultBlockBytes;
constexpr ReadCost kReddy = {absl::Milliseconds(64), 14.0 / 64};

std::shared_ptr<DiskJob> Job(Urgency urgency, int deadline_seconds = 0) {
  auto job = std::make_shared<DiskJob>();
  job->urgency = urgency;
  job->bytes = kBlock;
  job->deadline = absl::FromUnixSeconds(deadline_seconds);
  return job;
}

TEST(DiskQueue, ServesUrgentReadsThenByDeadlineThenSpareWork) {
  const std::vector jobs = {Job(Urgency::kUrgent, 9), Job(Urgency::kTimed, 1),
                            Job(Urgency::kTimed, 2), Job(Urgency::kSpare)};
  DiskQueue queue;
  for (int i : {3, 2, 1, 0}) queue.Push(jobs[i]);
  for (const auto& job : jobs) EXPECT_EQ(queue.Pop({}, kReddy), job);
}

TEST(DiskQueue, GivesSpareWorkATurnOnAFullDisk) {
  for (const auto& [deadline, turn] : {std::pair(100, 100), {0, 400}}) {
    DiskQueue queue;
    queue.Push(Job(Urgency::kSpare));
    int overtakes = -1;
    do {
      ++overtakes;
      queue.Push(Job(Urgency::kTimed, deadline));
    } while (queue.Pop({}, kReddy)->urgency != Urgency::kSpare);
    EXPECT_EQ(overtakes, turn);
  }
}

TEST(DiskQueue, LetsAWriteGoBeforeReadsWithAmpleSlack) {
  for (const int deadline : {0, 1}) {
    for (const bool writes : {false, true}) {
      DiskQueue queue;
      const auto spare = Job(Urgency::kSpare);
      spare->writes = writes;
      queue.Push(spare);
      queue.Push(Job(Urgency::kTimed, deadline));
      EXPECT_EQ(queue.Pop({}, kReddy) == spare, writes && deadline == 1);
    }
  }
}

TEST(DiskQueue, CutsSpareWorkOnlyForReadsThatCannotWait) {
  for (const int deadline : {0, 1}) {
    for (const int64_t spare_bytes : {kBlock, 32 * kBlock}) {
      DiskQueue queue;
      queue.Push(Job(Urgency::kSpare));
      const auto spare = queue.Pop({}, kReddy);
      spare->bytes = spare_bytes;
      queue.Push(Job(Urgency::kTimed, deadline));
      EXPECT_EQ(queue.ShouldPreempt(*spare),
                deadline == 0 || spare_bytes > kBlock);
      queue.Push(Job(Urgency::kUrgent, 100));
      EXPECT_TRUE(queue.ShouldPreempt(*spare));
    }
  }
}

TEST(DiskQueue, WeighsTheReadsBehindSpareWorkByTheirLength) {
  for (const int64_t blocks : {1, 16}) {
    DiskQueue queue;
    queue.Push(Job(Urgency::kSpare));
    const auto spare = queue.Pop({}, kReddy);
    for (int i = 0; i < 2; ++i) {
      const auto timed = Job(Urgency::kTimed, 1);
      timed->bytes = blocks * kBlock;
      queue.Push(timed);
    }
    EXPECT_EQ(queue.ShouldPreempt(*spare), blocks == 16);
  }
}

TEST(DiskWorker, SlicesByTheDrivesRate) {
  EXPECT_EQ(LoadDiskModel("reddy")->SliceBytes(), 64 * 1024);
  EXPECT_EQ(LoadDiskModel("hdd")->SliceBytes(), 256 * 1024);
}

// Runs a jump of 16 blocks on `reddy`, of which 14 are urgent. `others`
// arrive while its first page is being sent. Returns the jobs' numbers in the
// order of their transfers, where the jump is 0, and the disk's busy time.
std::pair<std::vector<int>, absl::Duration> RunJump(
    const std::vector<Urgency>& others) {
  std::vector<int> order;
  absl::BlockingCounter left(static_cast<int>(others.size()) + 1);
  DiskWorker worker(*LoadDiskModel("reddy"), kBlock);
  const auto make = [&](Urgency urgency, int number) {
    auto job = Job(urgency);
    job->transfer = [&order, number](int64_t, int64_t) {
      order.push_back(number);
      return absl::OkStatus();
    };
    job->done = [&left](const absl::Status&) { left.DecrementCount(); };
    return job;
  };
  const auto jump = make(Urgency::kUrgent, 0);
  jump->bytes = 16 * kBlock;
  jump->first_bytes = kPageBytes;
  jump->urgent_bytes = 14 * kBlock;
  jump->send_part = [&] {
    if (order.size() > 1) return;
    for (int i = 0; i < std::ssize(others); ++i) {
      worker.Submit(make(others[i], i + 1));
    }
  };
  worker.Submit(jump);
  left.Wait();
  return {order, worker.stats().busy};
}

TEST(DiskWorker, AJumpGoesOnPastItsOpeningWithoutASeek) {
  const auto [order, busy] = RunJump({Urgency::kTimed});
  EXPECT_EQ(order, (std::vector{0, 0, 0, 1}));
  EXPECT_NEAR(absl::ToDoubleMilliseconds(busy), 14 + 800 + 64, 0.01);
}

TEST(DiskWorker, TheNextJumpCutsInAfterTheOpeningAndTheRestComesNext) {
  const auto [order, busy] = RunJump({Urgency::kTimed, Urgency::kUrgent});
  EXPECT_EQ(order, (std::vector{0, 0, 2, 0, 1}));
  EXPECT_NEAR(absl::ToDoubleMilliseconds(busy), 2 * 14 + 800 + 2 * 64, 0.01);
}

// A read of half a minute, which only a cut or a cancellation can end in time.
class BusyDisk : public testing::Test {
 protected:
  void SetUp() override {
    long_job_->bytes = 150 << 20;
    long_job_->transfer = [](int64_t, int64_t) { return absl::OkStatus(); };
    long_job_->done = [this](const absl::Status& status) {
      outcome_ = status;
      ended_.Notify();
    };
    ASSERT_TRUE(IdleBecomes(true));
    worker_.Submit(long_job_);
    ASSERT_TRUE(IdleBecomes(false));
  }

  bool IdleBecomes(bool idle) {
    const absl::Time limit = absl::Now() + kLongestWait;
    while (worker_.stats().idle != idle) {
      if (absl::Now() > limit) return false;
      std::this_thread::yield();
    }
    return true;
  }

  static constexpr absl::Duration kLongestWait = absl::Seconds(60);

  absl::Notification ended_;
  absl::Status outcome_;
  std::shared_ptr<DiskJob> long_job_ = Job(Urgency::kTimed);
  DiskWorker worker_{*LoadDiskModel("reddy"), 256 * 1024};
};

TEST_F(BusyDisk, LetsAnUrgentReadCutIn) {
  const auto served = std::make_shared<absl::Notification>();
  const auto urgent = Job(Urgency::kUrgent);
  urgent->bytes = 256 * 1024;
  urgent->transfer = [](int64_t, int64_t) { return absl::OkStatus(); };
  urgent->done = [served](const absl::Status&) { served->Notify(); };
  worker_.Submit(urgent);
  ASSERT_TRUE(served->WaitForNotificationWithTimeout(kLongestWait));
  EXPECT_FALSE(ended_.HasBeenNotified());
  // Its own 64 ms, and the other's seek and first slice.
  EXPECT_GE(worker_.stats().busy, absl::Milliseconds(64 + 14 + 12));
}

TEST_F(BusyDisk, DropsACancelledReadAtItsNextSlice) {
  worker_.Cancel(*long_job_);
  ASSERT_TRUE(ended_.WaitForNotificationWithTimeout(kLongestWait));
  EXPECT_TRUE(absl::IsCancelled(outcome_));
}

TEST(ServiceTimes, ScalesReadsOfAnyLengthToABlock) {
  ServiceTimes times(kReddy, true);
  for (int read = 0; read < 600; ++read) {
    const int64_t bytes = kShortPageBytes << (read % 9);
    times.Record(kReddy.Of(bytes) / 2, bytes);
    ASSERT_FALSE(times.slow());
  }
  EXPECT_NEAR(absl::ToDoubleMilliseconds(times.usual()), 32, 0.1);
}

TEST(ServiceTimes, LearnsADeepQueuesThroughputAndNotItsLatency) {
  ServiceTimes times({absl::Microseconds(100), 0.1}, true, 8);
  for (int i = 0; i < 600; ++i)
    times.Record(absl::Microseconds(i % 2 == 0 ? 300 : 30), kBlock, 1);
  EXPECT_EQ(times.usual(), absl::Microseconds(100));
  for (int i = 0; i < 600; ++i)
    times.Record(absl::Microseconds(1600), kBlock, 8);
  EXPECT_NEAR(absl::ToDoubleMicroseconds(times.usual()), 200, 1);
}

TEST(ServiceTimes, CallsADiskSlowOnlyWhileMostReadsAre) {
  ServiceTimes times(kReddy, false);
  std::vector<bool> slow;
  for (int milliseconds : {640, 64, 640, 640, 64, 64, 64}) {
    times.Record(absl::Milliseconds(milliseconds), kBlock);
    slow.push_back(times.slow());
  }
  EXPECT_EQ(slow, (std::vector{false, false, false, true, true, false, false}));
}

}  // namespace
}  // namespace segue
