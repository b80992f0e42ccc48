// Placement, admission, failure detection and repair: the coordinator's pure
// parts.
#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>

#include "common/model/clip_record.h"
#include "coordinator/membership/disk_health.h"
#include "coordinator/placement/placement.h"
#include "coordinator/replication/hot_clips.h"
#include "coordinator/replication/repair_queue.h"
#include "coordinator/scheduling/disk_time_budget.h"
#include "tests/coordinator/replication/sample_cluster.h"

namespace segue {
namespace {

void ExpectOnDifferentNodes(const Layout& layout, const DiskInfos& disks) {
  for (int64_t row = 0; row < layout.row_count(); ++row) {
    std::set<NodeId> nodes;
    for (DiskId disk : layout.DisksOf(row))
      nodes.insert(disks[disk.value()].node);
    ASSERT_EQ(nodes.size(), layout.copies) << "row " << row;
  }
}

// Runs the queue's tasks until there are none, and returns the number of moves.
int Repair(RepairQueue& queue, EntryPtr& clip, const DiskInfos& disks,
           absl::Time now) {
  MemoryStore store;
  const std::unique_ptr<Catalog> catalog = LoadCatalog(store);
  clip = Adopt(*catalog, clip->record);
  int moves = 0;
  while (true) {
    queue.Update(clip->id(), clip);
    queue.Replan(disks, now);
    const std::vector<RepairTask> tasks = queue.TakeTasks(disks, now);
    if (tasks.empty()) return moves;
    for (const RepairTask& task : tasks) {
      EXPECT_TRUE(task.AppliesTo(clip));
      clip = catalog->MoveReplicas(*clip, task.moves).value();
      queue.OnTaskEnd(task, RepairQueue::Outcome::kDone, now);
      moves += static_cast<int>(task.moves.size());
    }
  }
}

TEST(Placement, StripesEvenlyWithCopiesOnDifferentNodes) {
  for (uint64_t seed = 0; seed < 30; ++seed) {
    SCOPED_TRACE(seed);
    const DiskInfos disks = MakeDisks(3 + seed % 4, 1 + seed % 5);
    const EntryPtr clip =
        MakeClip(disks, 20 * std::ssize(disks), 2 + seed % 2, seed);
    ExpectOnDifferentNodes(clip->layout, disks);
    for (const DiskInfo& disk : disks) {
      EXPECT_NEAR(clip->layout.ChunksOn(disk.id).size(),
                  20 * clip->layout.copies, 2);
    }
  }
}

TEST(Placement, SpreadsAFailedDisksLoadOverAllOtherNodesDisks) {
  const Layout layout = MakeClip(MakeDisks(4, 4), 1024, 2, 7)->layout;
  std::set<DiskId> partners;
  for (int64_t chunk : layout.ChunksOn(DiskId(0))) {
    partners.insert(layout.DisksOf(chunk).begin(), layout.DisksOf(chunk).end());
  }
  EXPECT_EQ(partners.size(), 13);
}

TEST(Placement, SpreadsALostNodesBlocksEvenlyEvenInAShortClip) {
  const DiskInfos disks = MakeDisks(4, 4);
  int64_t worst = 0;
  for (uint64_t seed = 0; seed < 50; ++seed) {
    const Layout layout = MakeClip(disks, 96, 2, seed)->layout;
    std::map<std::pair<DiskId, NodeId>, int64_t> alone;
    for (int64_t row = 0; row < 96; ++row) {
      for (int column : {0, 1}) {
        const DiskId other = layout.DisksOf(row)[1 - column];
        worst = std::max(
            worst,
            ++alone[{layout.DisksOf(row)[column], disks[other.value()].node}]);
      }
    }
  }
  // The mean is 4.
  EXPECT_LE(worst, 7);
}

TEST(Placement, KeepsTheRecordOfAHugeClipSmall) {
  EXPECT_LT(MakeClip(MakeDisks(4, 4), 4'000'000, 2, 1)->record.ByteSizeLong(),
            4096);
}

TEST(Drain, KeepsABlocksReplicasOnDifferentNodesAfterEveryMove) {
  for (uint64_t seed = 0; seed < 30; ++seed) {
    SCOPED_TRACE(seed);
    DiskInfos disks = MakeDisks(4, 3);
    Layout layout = MakeClip(disks, 60, 2 + seed % 2, seed)->layout;
    // One disk of each of three nodes, so some blocks must move every replica.
    std::mt19937_64 random(seed);
    for (size_t node = 0; node < 3; ++node) {
      disks[3 * node + random() % 3].draining = true;
    }
    const DiskSnapshot snapshot(disks, kNow - kGrace);
    while (true) {
      const ReplicaPlan plan =
          PlanReplicas(layout, snapshot, {}, {}, /*rebalance=*/false);
      if (plan.moves.empty()) break;
      for (const ReplicaMove& move : plan.moves) {
        layout.disks[move.row * layout.copies + move.column] = move.to;
      }
      ASSERT_NO_FATAL_FAILURE(ExpectOnDifferentNodes(layout, disks));
    }
    for (const DiskInfo& disk : disks) {
      EXPECT_EQ(layout.ChunksOn(disk.id).empty(), disk.draining);
    }
  }
}

class Budget : public testing::Test {
 protected:
  int Fill(Survive survive, absl::Duration dwell, int copies = 2) {
    budget_.emplace(kDefaultBlockBytes, absl::Milliseconds(1280), survive);
    for (const DiskInfo& disk : MakeDisks(4, 4)) {
      budget_->SetDisk({disk.id, disk.node, disk.read_time});
    }
    int admitted = 0;
    while (budget_->Admit(Request(admitted + 1, dwell, copies)).ok())
      ++admitted;
    return admitted;
  }
  static StreamRequest Request(int id, absl::Duration dwell, int copies = 2) {
    return {.id = StreamId(id),
            .layout = std::make_shared<Layout>(Layout{.copies = copies}),
            .bytes_per_second = 200 * 1024,
            .mean_dwell = dwell};
  }

  std::optional<DiskTimeBudget> budget_;
};

TEST_F(Budget, CountsJumpsReservesAndCopies) {
  EXPECT_EQ(Fill(Survive::kNone, absl::InfiniteDuration()), 316);
  EXPECT_EQ(Fill(Survive::kNone, absl::Seconds(60)), 306);
  EXPECT_EQ(Fill(Survive::kNone, absl::Seconds(20)), 289);
  EXPECT_EQ(Fill(Survive::kDisk, absl::Seconds(20)), 270);
  EXPECT_EQ(Fill(Survive::kNode, absl::Seconds(20)), 216);
  EXPECT_EQ(Fill(Survive::kNone, absl::Seconds(20), 1), 202);
}

TEST(DiskTimeBudget,
     AStreamsCostDoesNotDependOnWhenTheDisksReportedTheirSeeks) {
  const auto unreserved = [](double seek_share_at_first) {
    DiskTimeBudget budget(kDefaultBlockBytes, absl::Seconds(1), Survive::kNone);
    DiskState disk{.id = DiskId(0), .available = true};
    disk.read_time = absl::Milliseconds(14);
    disk.seek_share = seek_share_at_first;
    budget.SetDisk(disk);
    EXPECT_TRUE(budget
                    .Admit({.id = StreamId(1),
                            .layout = std::make_shared<Layout>(),
                            .bytes_per_second = 1e6,
                            .mean_dwell = absl::Seconds(5),
                            .playing = true})
                    .ok());
    disk.seek_share = 0.9;
    budget.SetDisk(disk);
    return budget.UnreservedReadsPerSecond();
  };
  EXPECT_NEAR(unreserved(0), unreserved(0.9), 1e-9);
}

TEST_F(Budget, ARefusedChangeKeepsTheOldShare) {
  Fill(Survive::kNone, absl::Seconds(20));
  StreamRequest faster = Request(1, absl::Seconds(20));
  faster.bytes_per_second *= 3;
  EXPECT_TRUE(absl::IsResourceExhausted(budget_->Admit(faster)));
  EXPECT_FALSE(budget_->Admit(Request(999, absl::Seconds(20))).ok());
  budget_->Release(StreamId(1));
  EXPECT_TRUE(budget_->Admit(Request(999, absl::Seconds(20))).ok());
}

TEST_F(Budget, EndsTheNewestStreamsOnlyBeyondTheReserve) {
  const int admitted = Fill(Survive::kNode, absl::Seconds(20));
  for (uint32_t disk = 0; disk < 5; ++disk) {
    EXPECT_TRUE(budget_->StreamsToEnd().empty());
    budget_->SetDisk(
        {DiskId(disk), NodeId(disk / 4), absl::Milliseconds(64), false});
  }
  const std::vector<StreamId> excess = budget_->StreamsToEnd();
  ASSERT_EQ(excess.size(), 18);
  EXPECT_EQ(excess.front(), StreamId(admitted));
}

TEST(DiskHealth, TakesADiskOutAfterThreeFailuresAndLongerOnARelapse) {
  DiskHealth health;
  for (bool failed : {true, true, false, true, true})
    health.OnRead(failed, kNow);
  EXPECT_FALSE(health.failing(kNow));
  health.OnRead(true, kNow);
  EXPECT_TRUE(health.failing(kNow));
  const absl::Time retried = kNow + absl::Milliseconds(600);
  EXPECT_FALSE(health.failing(retried));
  health.OnRead(true, retried);
  EXPECT_TRUE(health.failing(retried + absl::Milliseconds(600)));
}

TEST(RepairQueue, CopiesNothingWithinTheGraceAndEverythingAfterIt) {
  DiskInfos disks = MakeDisks(4, 2);
  EntryPtr clip = MakeClip(disks, 64, 2, 3);
  disks[0].condition = disks[1].condition = Condition::kDown;
  RepairQueue queue(kGrace);
  EXPECT_EQ(Repair(queue, clip, disks, kNow + kGrace / 2), 0);
  const int64_t lost = queue.totals().under_replicated_blocks;
  EXPECT_NEAR(lost, 32, 2);
  EXPECT_EQ(Repair(queue, clip, disks, kNow + 2 * kGrace), lost);
  EXPECT_EQ(queue.totals().under_replicated_blocks, 0);
  ExpectOnDifferentNodes(clip->layout, disks);
}

TEST(RepairQueue, CopiesTheLeastProtectedBlocksFirst) {
  DiskInfos disks = MakeDisks(5, 1);
  const EntryPtr clip = MakeClip(disks, 200, 3, 5);
  disks[0].condition = disks[1].condition = Condition::kRemoved;
  RepairQueue queue(kGrace);
  queue.Update(clip->id(), clip);
  queue.Replan(disks, kNow);
  const std::vector<RepairTask> tasks = queue.TakeTasks(disks, kNow);
  ASSERT_FALSE(tasks.empty());
  for (const RepairTask& task : tasks) {
    for (const ReplicaMove& move : task.moves) {
      EXPECT_TRUE(clip->layout.Holds(DiskId(0), move.row) &&
                  clip->layout.Holds(DiskId(1), move.row));
    }
  }
}

TEST(RepairQueue, NamesAClipWhoseEveryCopyOfABlockIsBad) {
  const DiskInfos disks = MakeDisks(2, 2);
  EntryPtr clip = MakeClip(disks, 8, 2, 1);
  RepairQueue queue(kGrace);
  for (DiskId disk : clip->layout.DisksOf(3))
    queue.MarkBad(clip->id(), {disk, 3});
  EXPECT_EQ(Repair(queue, clip, disks, kNow), 0);
  EXPECT_EQ(queue.totals().damaged_clips, std::vector<std::string>{"clip"});
}

// Commands wait for the difference to reach zero.
TEST(RepairQueue, CountsEveryCopyThatCannotBeMadeAsBlocked) {
  for (uint32_t lost = 1; lost <= 3; ++lost) {
    DiskInfos disks = MakeDisks(3, 1);
    EntryPtr clip = MakeClip(disks, 8, 3, 1);
    for (uint32_t i = 0; i < lost; ++i)
      disks[i].condition = Condition::kRemoved;
    RepairQueue queue(kGrace);
    EXPECT_EQ(Repair(queue, clip, disks, kNow), 0);
    EXPECT_EQ(queue.totals().pending_blocks, 8 * lost);
    EXPECT_EQ(queue.totals().blocked_blocks, 8 * lost);
  }
}

TEST(RepairQueue, RebalancesOntoNewNodes) {
  EntryPtr clip = MakeClip(MakeDisks(2, 2), 120, 2, 9);
  const DiskInfos grown = MakeDisks(4, 2);
  RepairQueue queue(kGrace);
  queue.StartRebalancing();
  Repair(queue, clip, grown, kNow);
  EXPECT_FALSE(queue.rebalancing());
  ExpectOnDifferentNodes(clip->layout, grown);
  for (const DiskInfo& disk : grown) {
    EXPECT_NEAR(clip->layout.ChunksOn(disk.id).size(), 30, 1);
  }
}

TEST(RepairQueue, LeavesANewClipWhereItWasPut) {
  for (uint64_t seed = 0; seed < 300; ++seed) {
    const DiskInfos disks = MakeDisks(3 + seed % 3, 1 + seed % 4);
    const auto blocks = static_cast<int64_t>(1 + seed * 7 % 400);
    EntryPtr clip = MakeClip(disks, blocks, seed % 5 == 0 ? 3 : 2, seed);
    RepairQueue queue(kGrace);
    ASSERT_EQ(Repair(queue, clip, disks, kNow), 0) << seed;
  }
}

TEST(RepairQueue, SpreadsAClipThatMissesANodeUnlessThatIsNearlyFull) {
  for (const bool full : {false, true}) {
    EntryPtr clip = MakeClip(MakeDisks(3, 2), 60, 2, 9);
    DiskInfos disks = MakeDisks(4, 2);
    for (DiskInfo& disk : disks) {
      disk.capacity_bytes = disk.free_bytes;
      if (full) disk.free_bytes /= 20;
    }
    RepairQueue queue(kGrace);
    Repair(queue, clip, disks, kNow);
    ExpectOnDifferentNodes(clip->layout, disks);
    for (const DiskId disk : {DiskId(6), DiskId(7)}) {
      EXPECT_NEAR(clip->layout.ChunksOn(disk).size(), full ? 0 : 15, 1);
    }
  }
}

TEST(HotClips, GiveAPopularClipACopyUntilItCools) {
  const DiskInfos disks = MakeDisks(4, 1);
  EntryPtr hot = MakeClip(disks, 16, 1, 1);
  const EntryPtr cold = MakeClip(disks, 16, 1, 2);
  const absl::Duration period = absl::Seconds(10);
  HotClips review;
  std::vector<ReplicaCountChange> changed = review.Review(
      {{hot->id(), 200}, {cold->id(), 5}}, period, {hot, cold}, disks, kNow);
  ASSERT_EQ(changed.size(), 1);
  MemoryStore store;
  const std::unique_ptr<Catalog> catalog = LoadCatalog(store);
  hot = Adopt(*catalog, changed[0].clip->record);
  hot = catalog
            ->SetReplicaCount(
                *hot, WithReplicaCount(hot->layout, changed[0].copies, disks),
                changed[0].hot_copies)
            .value();
  RepairQueue queue(kGrace);
  EXPECT_EQ(Repair(queue, hot, disks, kNow), 16);
  ExpectOnDifferentNodes(hot->layout, disks);

  EXPECT_TRUE(review.Review({}, period, {hot}, disks, kNow + period).empty());
  changed = review.Review({}, period, {hot}, disks, kNow + absl::Hours(2));
  ASSERT_EQ(changed.size(), 1);
  EXPECT_EQ(changed[0].copies, 1);
}

}  // namespace
}  // namespace segue
