// The status of a cluster whose maintenance runs only when the test polls it.
#include "coordinator/service/status_service.h"

#include <gtest/gtest.h>

#include <memory>
#include <optional>
#include <vector>

#include "coordinator/scheduling/segue_policy.h"
#include "tests/coordinator/replication/fake_maintenance_env.h"
#include "tests/coordinator/replication/sample_cluster.h"

namespace segue {
namespace {

class StatusServiceTest : public testing::Test {
 protected:
  StatusServiceTest() {
    Adopt(*catalog_, MakeClip(env_.disks, 64, 2, 0)->record);
    maintenance_.Poll();
    OnLoop([this] {
      service_.emplace(server_, v1::GetStatusResponse(), cluster_, maintenance_,
                       loop_, scheduler_, metrics_);
    });
    store_.writes = 0;
  }
  ~StatusServiceTest() override { loop_.Stop(); }

  // Also waits for what `work` posts, and for what that posts.
  void OnLoop(const std::function<void()>& work) {
    loop_.Run(work);
    for (int i = 0; i < 2; ++i) loop_.Run([] {});
  }
  void Ask() {
    OnLoop([this] {
      service_->GetStatus(1e5, [this](v1::GetStatusResponse status) {
        answers_.push_back(std::move(status));
      });
    });
  }
  void Poll() {
    OnLoop([this] { maintenance_.Poll(); });
  }

  EventLoop loop_;
  rpc::Server server_;
  TestStore store_;
  const std::unique_ptr<Catalog> catalog_ = LoadCatalog(store_);
  const std::unique_ptr<Membership> members_ =
      Membership::Load(store_, kDefaultBlockBytes, absl::Milliseconds(64), kNow)
          .value();
  ClusterState cluster_{loop_, store_, *catalog_, *members_};
  FakeMaintenanceEnv env_;
  Maintenance maintenance_{*catalog_, env_, {.repair_after = kGrace}};
  Scheduler scheduler_{MakeSeguePolicy({.disk_model = *LoadDiskModel("reddy")}),
                       {}};
  CoordinatorMetrics metrics_;
  std::optional<StatusService> service_;
  std::vector<v1::GetStatusResponse> answers_;
};

TEST_F(StatusServiceTest, AnswersAtOnceWhenNothingHasChanged) {
  Ask();
  ASSERT_EQ(answers_.size(), 1);
  EXPECT_EQ(answers_[0].clips(), 1);
  EXPECT_EQ(answers_[0].repair().unsurveyed_clips(), 0);
}

TEST_F(StatusServiceTest, StartsNoWorkAndWritesNothing) {
  OnLoop([this] { env_.disks[0].condition = Condition::kRemoved; });
  // Enough that some are answered without waiting.
  for (int i = 0; i < 300; ++i) Ask();
  MetricsPage page("coordinator", "test");
  metrics_.AddTo(page);
  EXPECT_FALSE(answers_.empty());
  EXPECT_EQ(store_.writes, 0);
  EXPECT_TRUE(env_.copies.empty());
  for (const v1::GetStatusResponse& status : answers_) {
    EXPECT_EQ(status.repair().unsurveyed_clips(), 1);
  }

  Poll();
  EXPECT_EQ(answers_.size(), 300);
  EXPECT_GT(store_.writes, 0);
  EXPECT_FALSE(env_.copies.empty());
}

TEST_F(StatusServiceTest, RetiresNoDiskEvenWhenItsCountsAreCurrent) {
  OnLoop([this] {
    env_.disks.push_back(MakeDisks(5, 2)[8]);
    env_.disks[8].draining = env_.disks[8].unaccounted = true;
  });
  Poll();
  OnLoop([this] { env_.disks[8].unaccounted = false; });
  Ask();
  EXPECT_EQ(answers_.size(), 1);
  EXPECT_EQ(env_.disks[8].condition, Condition::kUp);
  Poll();
  EXPECT_EQ(env_.disks[8].condition, Condition::kRemoved);
}

TEST_F(StatusServiceTest, TheFirstStatusAfterADrainShowsItsWork) {
  OnLoop([this] { env_.disks[0].draining = true; });
  Ask();
  Poll();
  ASSERT_EQ(answers_.size(), 1);
  EXPECT_GT(answers_[0].repair().pending_blocks(), 0);
}

TEST_F(StatusServiceTest, TheFirstStatusAfterAChangeOfCopiesShowsItsWork) {
  OnLoop([this] {
    EXPECT_TRUE(maintenance_.SetCopies(catalog_->Find(ClipId(1)), 3).ok());
  });
  Ask();
  Poll();
  ASSERT_EQ(answers_.size(), 1);
  EXPECT_EQ(answers_[0].repair().pending_blocks(), 64);
}

TEST_F(StatusServiceTest, TheFirstStatusAfterAScrubOrRebalanceShowsIt) {
  OnLoop([this] { maintenance_.scrubber.ScrubAll(); });
  Ask();
  ASSERT_EQ(answers_.size(), 1);
  EXPECT_EQ(answers_[0].repair().scrubbing_disks(), 8);

  OnLoop([this] {
    env_.disks = MakeDisks(5, 2);
    maintenance_.repairer.queue().StartRebalancing();
  });
  Ask();
  Poll();
  ASSERT_EQ(answers_.size(), 2);
  EXPECT_TRUE(answers_[1].repair().rebalancing());
}

TEST_F(StatusServiceTest, ANewClipDoesNotShowAsUnsurveyed) {
  OnLoop([this] { Adopt(*catalog_, MakeClip(env_.disks, 64, 2, 1)->record); });
  Ask();
  Poll();
  ASSERT_EQ(answers_.size(), 1);
  EXPECT_EQ(answers_[0].repair().unsurveyed_clips(), 0);
}

}  // namespace
}  // namespace segue
