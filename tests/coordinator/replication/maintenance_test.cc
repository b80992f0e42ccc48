// Repair, garbage collection and recovery, with the storage nodes faked.
#include "coordinator/replication/maintenance.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <set>

#include "coordinator/replication/reconcile.h"
#include "coordinator/replication/recovery.h"
#include "tests/coordinator/replication/fake_maintenance_env.h"
#include "tests/coordinator/replication/sample_cluster.h"

namespace segue {
namespace {

class MaintenanceTest : public testing::Test {
 protected:
  void Put(int copies) {
    Adopt(*catalog_, MakeClip(env_.disks, 64, copies, 0)->record);
  }
  EntryPtr clip() const { return catalog_->Find(ClipId(1)); }

  void SetNode(uint32_t node, Condition condition) {
    for (DiskInfo& disk : env_.disks) {
      if (disk.node == NodeId(node)) disk.condition = condition;
    }
  }

  void RunFor(absl::Duration time) {
    env_.now += time;
    maintenance_.Poll();
  }

  // Answers every request, until there are no more.
  void Settle() {
    for (int quiet = 0; quiet < 10;) {
      RunFor(absl::Seconds(1));
      quiet = env_.copies.empty() && env_.drops.empty() ? quiet + 1 : 0;
      env_.AnswerCopies();
      env_.AnswerDrops();
    }
  }

  TestStore store_;
  const std::unique_ptr<Catalog> catalog_ = LoadCatalog(store_);
  FakeMaintenanceEnv env_;
  Maintenance maintenance_{*catalog_, env_, {.repair_after = kGrace}};
};

TEST_F(MaintenanceTest, ANodeThatReturnsDuringRepairKeepsItsCopies) {
  Put(2);
  const Layout before = clip()->layout;
  SetNode(0, Condition::kDown);
  RunFor(2 * kGrace);
  ASSERT_FALSE(env_.copies.empty());
  SetNode(0, Condition::kUp);
  Settle();
  EXPECT_EQ(clip()->layout.disks, before.disks);
  EXPECT_EQ(clip()->record.stale_disks_size(), 0);
}

TEST_F(MaintenanceTest, TheNumberOfCopiesMayChangeDuringRepair) {
  for (int from = 1; from <= 3; ++from) {
    for (int to = 1; to <= 3; ++to) {
      env_.disks = MakeDisks(4, 2);
      Put(from);
      env_.disks[0].draining = env_.disks[3].draining = true;
      RunFor(absl::Seconds(1));
      ASSERT_FALSE(env_.copies.empty());
      ASSERT_TRUE(maintenance_.SetCopies(clip(), to).ok());
      Settle();
      EXPECT_EQ(clip()->layout.copies, to);
      EXPECT_EQ(maintenance_.repairer.queue().totals().under_replicated_blocks,
                0);
      EXPECT_EQ(env_.disks[3].condition, Condition::kRemoved);
    }
  }
}

TEST_F(MaintenanceTest,
       ADiskThatIsTakingACopyIsToldOfARemovalAndIsCleanedAfter) {
  Put(1);
  ASSERT_TRUE(maintenance_.SetCopies(clip(), 2).ok());
  RunFor(absl::Seconds(1));
  ASSERT_FALSE(env_.copies.empty());
  const uint32_t taking = env_.copies[0].first.disk();
  maintenance_.garbage_collector.Remove(*clip(), [](const absl::Status&) {});
  EXPECT_TRUE(std::ranges::any_of(env_.drops, [taking](const auto& drop) {
    return drop.first.disk() == taking && !drop.first.has_keep();
  }));
  env_.AnswerDrops();
  EXPECT_EQ(std::ranges::count(clip()->record.stale_disks(), taking), 1);
  Settle();
  // The record goes with its last stale disk.
  EXPECT_EQ(clip(), nullptr);
}

TEST_F(MaintenanceTest, ACopyThatFailsAsItsClipIsRemovedIsNotTheDisksFault) {
  Put(1);
  ASSERT_TRUE(maintenance_.SetCopies(clip(), 2).ok());
  RunFor(absl::Seconds(1));
  ASSERT_FALSE(env_.copies.empty());
  maintenance_.garbage_collector.Remove(*clip(), [](const absl::Status&) {});
  for (const auto& [request, reply] : std::exchange(env_.copies, {})) {
    reply(absl::FailedPreconditionError("no space is reserved"));
  }
  EXPECT_EQ(maintenance_.repairer.last_error(), "");
}

TEST_F(MaintenanceTest, ADrainFillsANewDiskBeforeTheOldOnes) {
  Put(2);
  DiskInfo added = env_.disks[0];
  added.id = DiskId(env_.disks.size());
  env_.disks.push_back(added);
  env_.disks[0].draining = true;
  RunFor(absl::Seconds(1));
  ASSERT_FALSE(env_.copies.empty());
  EXPECT_EQ(env_.copies[0].first.disk(), added.id.value());
}

TEST_F(MaintenanceTest, NothingIsCopiedOrFreedOnTheStrengthOfAFailedWrite) {
  Put(2);
  store_.writable = false;
  SetNode(0, Condition::kRemoved);
  absl::Status removed;
  maintenance_.garbage_collector.Remove(
      *clip(), [&](const absl::Status& s) { removed = s; });
  RunFor(absl::Minutes(1));
  EXPECT_FALSE(removed.ok());
  EXPECT_TRUE(env_.copies.empty() && env_.drops.empty());
}

TEST_F(MaintenanceTest, AnUnaccountedDiskIsNeitherDrainedNorRetired) {
  Put(2);
  env_.disks[0].unaccounted = true;
  EXPECT_TRUE(absl::IsFailedPrecondition(maintenance_.CheckDrain({DiskId(0)})));
  EXPECT_TRUE(maintenance_.CheckDrain({DiskId(1)}).ok());
  env_.disks[0].draining = true;
  Settle();
  EXPECT_TRUE(clip()->layout.ChunksOn(DiskId(0)).empty());
  EXPECT_EQ(env_.disks[0].condition, Condition::kUp);
  env_.disks[0].unaccounted = false;
  Settle();
  EXPECT_EQ(env_.disks[0].condition, Condition::kRemoved);
}

TEST_F(MaintenanceTest, ADiskThatWasAwayIsCleanedWhenItReturns) {
  Put(2);
  SetNode(0, Condition::kDown);
  maintenance_.garbage_collector.Remove(*clip(), [](const absl::Status&) {});
  Settle();
  EXPECT_EQ(clip()->record.stale_disks_size(), 2);
  SetNode(0, Condition::kUp);
  EXPECT_EQ(maintenance_.garbage_collector.pending_drops(), 2);
  Settle();
  EXPECT_EQ(clip(), nullptr);
}

TEST_F(MaintenanceTest, NoLiveClipIsDroppedFromADiskThatMissedTheRecovery) {
  Put(2);
  env_.disks[0].unaccounted = true;
  ASSERT_TRUE(catalog_->MarkStale(*clip(), DiskId(0)).ok());
  Settle();
  RunFor(absl::Hours(1));
  EXPECT_TRUE(env_.drops.empty());
  EXPECT_EQ(clip()->record.stale_disks_size(), 1);
  EXPECT_EQ(maintenance_.garbage_collector.pending_drops(), 0);
  env_.disks[0].unaccounted = false;
  Settle();
  EXPECT_EQ(clip()->record.stale_disks_size(), 0);
}

TEST_F(MaintenanceTest, ARemovedClipsRecordWaitsForALostDiskUntilItIsDrained) {
  Put(2);
  SetNode(0, Condition::kRemoved);
  Settle();
  maintenance_.garbage_collector.Remove(*clip(), [](const absl::Status&) {});
  Settle();
  ASSERT_NE(clip(), nullptr);
  env_.disks[0].draining = true;
  Settle();
  ASSERT_NE(clip(), nullptr);
  EXPECT_EQ(clip()->record.stale_disks_size(), 1);
  env_.disks[1].draining = true;
  Settle();
  EXPECT_EQ(clip(), nullptr);
}

TEST_F(MaintenanceTest, ADiskThatAnswersIsEmptiedBeforeItIsRetired) {
  Put(2);
  env_.disks[0].draining = true;
  Settle();
  EXPECT_EQ(env_.disks[0].condition, Condition::kRemoved);
  EXPECT_EQ(clip()->record.stale_disks_size(), 0);
}

TEST_F(MaintenanceTest, ALargeCatalogIsPlannedInSlicesAndThenLeftAlone) {
  constexpr int kClips = 20'000;
  const RepairQueue& queue = maintenance_.repairer.queue();
  v1::Clip record = MakeClip(env_.disks, 8, 2, 0)->record;
  // After the repair of a lost disk, every clip lists that disk as stale.
  record.add_stale_disks(99);
  for (int id = 1; id <= kClips; ++id) {
    record.set_id(id);
    record.set_name(std::to_string(id));
    Adopt(*catalog_, record);
  }
  Settle();
  ASSERT_EQ(queue.unplanned_clips(), 0);
  EXPECT_EQ(queue.totals().blocks_on[0], 2 * kClips);

  const int64_t lookups = catalog_->lookups();
  ASSERT_TRUE(maintenance_.SetCopies(clip(), 3).ok());
  RunFor(absl::Seconds(1));
  EXPECT_LE(queue.unplanned_clips(), 1);
  maintenance_.ReviewHotClips({{ClipId(2), 1}}, absl::Seconds(10));
  Settle();
  EXPECT_LT(catalog_->lookups() - lookups, kClips / 100);

  SetNode(0, Condition::kRemoved);
  RunFor(absl::Seconds(1));
  EXPECT_GT(queue.unplanned_clips(), kClips / 2);
  EXPECT_FALSE(env_.copies.empty());
}

TEST_F(MaintenanceTest, ACheckThatRepairOvertakesLeavesNoGoodCopyMarkedBad) {
  Put(2);
  const Copy copy{clip()->layout.DisksOf(0).front(), 0};
  RepairQueue& queue = maintenance_.repairer.queue();
  queue.MarkBad(clip()->id(), copy);
  maintenance_.scrubber.Suspect(clip()->id(), copy);
  RunFor(absl::Seconds(1));
  ASSERT_EQ(env_.copies.size(), 1);
  env_.AnswerCopies();
  env_.AnswerChecks(0, {copy.disk});
  ASSERT_FALSE(env_.checks.empty());
  EXPECT_EQ(env_.checks[0].first.chunks_size(), 1);
  env_.AnswerChecks(0, {});
  EXPECT_FALSE(queue.HasBad(clip()->id()));
}

TEST_F(MaintenanceTest, ACopyThatPassesALaterCheckRepairsTheOthers) {
  for (int copies = 2; copies <= 3; ++copies) {
    for (int good = 0; good < copies; ++good) {
      Put(copies);
      const auto row = clip()->layout.DisksOf(0);
      std::set<DiskId> bad(row.begin(), row.end());
      RepairQueue& queue = maintenance_.repairer.queue();
      for (DiskId disk : bad) queue.MarkBad(clip()->id(), {disk, 0});
      Settle();
      ASSERT_EQ(queue.totals().damaged_clips.size(), 1);
      bad.erase(row[good]);
      maintenance_.scrubber.ScrubAll();
      while (maintenance_.scrubber.scrubbing_disks() > 0) {
        maintenance_.scrubber.Poll();
        env_.AnswerChecks(0, bad);
      }
      Settle();
      EXPECT_FALSE(queue.HasBad(clip()->id()));
      EXPECT_TRUE(queue.totals().damaged_clips.empty());
    }
  }
}

// A recovery of a clip of one block and two copies, which four disks hold.
class SurplusRecovery {
 public:
  static constexpr uint32_t kHolders = 4;

  explicit SurplusRecovery(bool in_catalog) {
    record_.mutable_layout()->set_disks(0, 0);
    record_.mutable_layout()->set_disks(1, 2);
    if (in_catalog) Adopt(*catalog, record_);
    RecoverClips(*catalog, env, {}, Incomplete::kKeep,
                 [this](const auto& found) { status = found.status(); });
    AnswerListings();
  }

  void AnswerListings() {
    for (const auto& [request, reply] : std::exchange(env.listings, {})) {
      v1::ListHoldingsResponse page;
      if (request.disk() < kHolders) {
        v1::ListHoldingsResponse::Holding& holding = *page.add_holdings();
        *holding.mutable_clip() = record_;
        holding.add_chunks(0);
      }
      reply(page);
    }
  }
  EntryPtr clip() const { return catalog->Find(ClipId(1)); }

  TestStore store;
  const std::unique_ptr<Catalog> catalog = LoadCatalog(store);
  FakeMaintenanceEnv env;
  std::optional<absl::Status> status;

 private:
  v1::Clip record_ = MakeClip(env.disks, 1, 2, 0)->record;
};

TEST(Recovery, FreesNoIntactCopyInFavourOfACorruptOne) {
  enum { kCatalogLost, kCatalogSound, kRepairGoesOn };
  for (const int scene : {kCatalogLost, kCatalogSound, kRepairGoesOn}) {
    for (int corrupt = 0; corrupt < 1 << SurplusRecovery::kHolders; ++corrupt) {
      SCOPED_TRACE(testing::PrintToString(std::tuple(scene, corrupt)));
      std::set<DiskId> bad;
      for (uint32_t disk = 0; disk < SurplusRecovery::kHolders; ++disk) {
        if ((corrupt >> disk & 1) != 0) bad.emplace(disk);
      }
      SurplusRecovery recovery(scene != kCatalogLost);
      if (scene == kRepairGoesOn) {
        ASSERT_TRUE(
            recovery.catalog->MarkStale(*recovery.clip(), DiskId(7)).ok());
      }
      recovery.env.AnswerChecks(0, bad);
      recovery.AnswerListings();
      ASSERT_EQ(recovery.status, absl::OkStatus());
      EXPECT_EQ(
          std::ranges::count_if(
              recovery.clip()->layout.disks,
              [&](DiskId disk) { return !bad.contains(disk); }),
          std::min<int64_t>(2, SurplusRecovery::kHolders - std::ssize(bad)));
    }
  }
}

TEST(Recovery, KeepsTheRecordedCopiesIfNoneCanBeVerified) {
  SurplusRecovery recovery(/*in_catalog=*/false);
  for (const auto& [request, reply] : std::exchange(recovery.env.checks, {})) {
    reply(absl::DeadlineExceededError("the disk is busy"));
  }
  ASSERT_EQ(recovery.status, absl::OkStatus());
  EXPECT_EQ(recovery.clip()->layout.disks, (std::vector{DiskId(0), DiskId(2)}));
}

// How far each disk has come with a put.
enum Stage { kUntouched, kReserved, kSealed, kConfirmed };

Inventory InventoryOf(const CatalogEntry& clip, const std::vector<int>& stages,
                      int listed) {
  Inventory inventory;
  v1::Clip record = clip.record;
  record.set_state(v1::Clip::STATE_UPLOADING);
  for (uint32_t number = 0; number < stages.size(); ++number) {
    if ((listed >> number & 1) == 0) continue;
    const DiskId disk(number);
    inventory.listed.insert(disk);
    record.set_provisional(stages[number] == kSealed);
    if (stages[number] == kReserved) inventory.AddReserved(record, disk);
    if (stages[number] >= kSealed) {
      inventory.AddSealed(record, disk, clip.layout.ChunksOn(disk));
    }
  }
  return inventory;
}

// The disks go through each stage together, so they differ by one at most.
TEST(Reconcile, FreesOnlyUnacknowledgedPutsWhicheverDisksAnswer) {
  const DiskInfos disks = MakeDisks(3, 1);
  const EntryPtr clip = MakeClip(disks, 6, 1, 0);
  for (int stage = kUntouched; stage < kConfirmed; ++stage) {
    for (int ahead = 1; ahead < 8; ++ahead) {
      for (int listed = 1; listed < 8; ++listed) {
        SCOPED_TRACE(testing::PrintToString(std::tuple(stage, ahead, listed)));
        const Inventory inventory =
            InventoryOf(*clip,
                        {stage + (ahead & 1), stage + (ahead >> 1 & 1),
                         stage + (ahead >> 2)},
                        listed);
        const Reconciled found =
            Reconcile(inventory, {}, disks, Incomplete::kKeep).value();
        const bool acknowledged = stage == kSealed && ahead == 7;
        if (acknowledged) {
          EXPECT_EQ(found.unfinished_puts, 0);
        }
        // Each disk is freed, listed, or else kept from being drained.
        if (inventory.clips.empty()) continue;
        for (DiskId disk : inventory.listed) {
          EXPECT_EQ(found.unaccounted.at(disk), found.changes.empty());
        }
        if (listed == 7) {
          ASSERT_EQ(found.changes.size(), 1);
          EXPECT_EQ(found.changes[0].record.state(),
                    stage == kSealed ? v1::Clip::STATE_LIVE
                                     : v1::Clip::STATE_REMOVED);
        }
      }
    }
  }
}

TEST(Reconcile, KeepsCopiesOnDifferentNodesWhenThereAreTooMany) {
  const DiskInfos disks = MakeDisks(2, 2);
  for (uint32_t first = 0; first < 4; ++first) {
    v1::Clip record = MakeClip(disks, 1, 2, 0)->record;
    record.mutable_layout()->set_disks(0, first);
    record.mutable_layout()->set_disks(1, first ^ 1);
    Inventory inventory;
    for (const DiskInfo& disk : disks)
      inventory.AddSealed(record, disk.id, {0});
    const v1::ClipLayout layout =
        Reconcile(inventory, {}, disks, Incomplete::kKeep)
            ->changes.at(0)
            .record.layout();
    EXPECT_NE(disks[layout.disks(0)].node, disks[layout.disks(1)].node);
  }
}

TEST(Reconcile, GivesUpNoReplicaOfALateDiskForAClipThatChangedMeanwhile) {
  for (const bool marked_stale : {false, true}) {
    DiskInfos disks = MakeDisks(4, 1);
    const DiskId late(3);
    disks[late.value()].unaccounted = true;
    v1::Clip record = MakeClip(disks, 1, 2, 0)->record;
    record.mutable_layout()->set_disks(0, 0);
    record.mutable_layout()->set_disks(1, 0);
    if (marked_stale) AddStaleDisk(record, late);
    TestStore store;
    const std::unique_ptr<Catalog> catalog = LoadCatalog(store);
    Adopt(*catalog, record);
    Inventory inventory;
    for (const DiskId disk : {DiskId(0), late}) {
      inventory.listed.insert(disk);
      inventory.AddSealed(record, disk, {0});
    }
    inventory.clips.begin()->second.changed_meanwhile = true;

    const Reconciled found =
        Reconcile(inventory, catalog->All(), disks, Incomplete::kKeep).value();
    EXPECT_TRUE(found.changes.empty());
    EXPECT_TRUE(found.unaccounted.at(late));
    EXPECT_EQ(found.incomplete_clips, std::vector{record.name()});
  }
}

TEST(Reconcile, NeverDiscardsAClipThatTheCatalogHas) {
  const DiskInfos disks = MakeDisks(3, 1);
  const EntryPtr clip = MakeClip(disks, 6, 1, 0);
  const Inventory inventory =
      InventoryOf(*clip, {kConfirmed, kConfirmed, kConfirmed}, 1);
  EXPECT_TRUE(Reconcile(inventory, {clip}, disks, Incomplete::kDiscard)
                  ->changes.empty());
  EXPECT_EQ(
      Reconcile(inventory, {}, disks, Incomplete::kDiscard)->discarded_clips,
      std::vector<std::string>{"clip"});
}

}  // namespace
}  // namespace segue
