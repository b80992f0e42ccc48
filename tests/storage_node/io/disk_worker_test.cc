// Tests the order in which a disk runs its jobs, and their preemption.
#include <gtest/gtest.h>

#include <thread>

#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "storage_node/io/disk_worker.h"

namespace segue {
namespace {

std::shared_ptr<DiskJob> Job(Urgency urgency, int deadline_seconds = 0) {
  auto job = std::make_shared<DiskJob>();
  job->urgency = urgency;
  job->deadline = absl::FromUnixSeconds(deadline_seconds);
  return job;
}

TEST(DiskQueue, ServesUrgentReadsThenByDeadlineThenSpareWork) {
  const std::vector jobs = {Job(Urgency::kUrgent, 9), Job(Urgency::kTimed, 1),
                            Job(Urgency::kTimed, 2), Job(Urgency::kSpare)};
  DiskQueue queue;
  for (int i : {3, 2, 1, 0}) queue.Push(jobs[i]);
  for (const auto& job : jobs)
    EXPECT_EQ(queue.Pop({}, absl::Milliseconds(64)), job);
}

TEST(DiskQueue, GivesSpareWorkATurnOnAFullDisk) {
  for (const auto& [deadline, turn] : {std::pair(100, 100), {0, 400}}) {
    DiskQueue queue;
    queue.Push(Job(Urgency::kSpare));
    int overtakes = -1;
    do {
      ++overtakes;
      queue.Push(Job(Urgency::kTimed, deadline));
    } while (queue.Pop({}, absl::Milliseconds(64))->urgency != Urgency::kSpare);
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
      EXPECT_EQ(queue.Pop({}, absl::Milliseconds(64)) == spare,
                writes && deadline == 1);
    }
  }
}

TEST(DiskQueue, CutsSpareWorkOnlyForReadsThatCannotWait) {
  for (const int deadline : {0, 100}) {
    for (const int64_t spare_bytes : {0, 1 << 20}) {
      DiskQueue queue;
      queue.Push(Job(Urgency::kSpare));
      const auto spare = queue.Pop({}, absl::Milliseconds(64));
      spare->bytes = spare_bytes;
      queue.Push(Job(Urgency::kTimed, deadline));
      EXPECT_EQ(queue.ShouldPreempt(*spare), deadline == 0 || spare_bytes > 0);
      queue.Push(Job(Urgency::kUrgent, 100));
      EXPECT_TRUE(queue.ShouldPreempt(*spare));
    }
  }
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

TEST(ServiceTimes, CallsADiskSlowOnlyWhileMostReadsAre) {
  ServiceTimes times(absl::Milliseconds(64), false);
  std::vector<bool> slow;
  for (int milliseconds : {640, 64, 640, 640, 64, 64, 64}) {
    times.Record(absl::Milliseconds(milliseconds));
    slow.push_back(times.slow());
  }
  EXPECT_EQ(slow, (std::vector{false, false, false, true, true, false, false}));
}

}  // namespace
}  // namespace segue
