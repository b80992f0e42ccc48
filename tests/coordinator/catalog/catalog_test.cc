// The catalog's mutations, over a store in memory.
#include "coordinator/catalog/catalog.h"

#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "coordinator/replication/replica_count.h"
#include "tests/coordinator/replication/sample_cluster.h"

namespace segue {
namespace {

using Ids = std::set<uint32_t>;
using Names = std::vector<std::string>;

// Two rows of one block each.
Layout LayoutOf(const std::vector<uint32_t>& cells) {
  Layout layout{.bytes = 2 * kDefaultBlockBytes,
                .copies = static_cast<int>(cells.size() / 2)};
  for (uint32_t disk : cells) layout.disks.emplace_back(disk);
  return layout;
}

NewClip Upload(uint64_t id, const std::string& name) {
  return {.id = ClipId(id),
          .name = name,
          .layout = LayoutOf({0, 1, 2, 3}),
          .created = kNow};
}

Ids Stale(const EntryPtr& clip) {
  return {clip->record.stale_disks().begin(), clip->record.stale_disks().end()};
}

// Every record, and which of them each name stands for.
std::string Contents(const Catalog& catalog) {
  std::string text = absl::StrCat(catalog.count(), " clips\n");
  for (const EntryPtr& clip : catalog.All()) {
    text += clip->record.SerializeAsString();
  }
  for (const EntryPtr& clip : catalog.List("", SIZE_MAX, true)) {
    absl::StrAppend(&text, clip->record.name(), "=", clip->id().value());
  }
  return text;
}

class CatalogTest : public testing::Test {
 protected:
  CatalogTest() {
    catalog_->Watch([this](ClipId) { ++watched_; });
  }

  EntryPtr Begin(uint64_t id, const std::string& name = "talk") {
    return catalog_->BeginUpload(Upload(id, name)).value();
  }
  EntryPtr Put(uint64_t id, const std::string& name = "talk") {
    return catalog_->Publish(*Begin(id, name), false).value();
  }

  // Expects the mutation to fail with `code`, and to leave no trace.
  void ExpectRefused(absl::StatusCode code,
                     const std::function<absl::Status()>& mutation) {
    const auto state = [this] {
      return std::tuple(Contents(*catalog_), Contents(*LoadCatalog(store_)),
                        changed_, watched_);
    };
    const auto before = state();
    EXPECT_EQ(mutation().code(), code);
    EXPECT_EQ(state(), before);
  }

  // One call of each mutation that takes a live clip.
  std::map<std::string, std::function<absl::Status()>> MutationsOf(
      const EntryPtr& seen) {
    Catalog& c = *catalog_;
    const ReplicaMove move{0, 0, DiskId(0), DiskId(5)};
    return {{"Remove", [=, &c] { return c.Remove(*seen).status(); }},
            {"MarkStale",
             [=, &c] { return c.MarkStale(*seen, DiskId(5)).status(); }},
            {"ClearStale",
             [=, &c] {
               return c.ClearStale(*seen, {DiskId(0), DiskId(4)}).status();
             }},
            {"MoveReplicas",
             [=, &c] { return c.MoveReplicas(*seen, {move}).status(); }},
            {"SetReplicaCount",
             [=, &c] {
               return c.SetReplicaCount(*seen, LayoutOf({0, 2}), 0).status();
             }},
            {"AdoptRecovered", [=, &c] {
               return c.AdoptRecovered({{seen, seen->record}});
             }}};
  }

  TestStore store_;
  Names changed_;
  int watched_ = 0;
  const std::unique_ptr<Catalog> catalog_ =
      Catalog::Load(store_, [this](const std::string& name) {
        changed_.push_back(name);
      }).value();
};

constexpr absl::StatusCode kAborted = absl::StatusCode::kAborted;

TEST_F(CatalogTest, AnUploadIsHiddenUntilPublishedAndStaysAtRevisionZero) {
  const EntryPtr uploading = Begin(1);
  EXPECT_EQ(uploading->record.created_unix_us(), absl::ToUnixMicros(kNow));
  EXPECT_TRUE(absl::IsNotFound(catalog_->FindLive("talk").status()));
  EXPECT_EQ(changed_, Names());
  const EntryPtr live = catalog_->Publish(*uploading, false).value();
  EXPECT_EQ(catalog_->FindLive("talk").value(), live);
  EXPECT_EQ(live->record.revision(), 0);
  EXPECT_EQ(changed_, Names{"talk"});
  EXPECT_EQ(watched_, 2);
}

TEST_F(CatalogTest, AnUploadCannotTakeAnIdThatIsInUse) {
  Put(1);
  ExpectRefused(kAborted, [&] {
    return catalog_->BeginUpload(Upload(1, "other")).status();
  });
}

TEST_F(CatalogTest, AnUnfinishedUploadIsLoadedAsRemoved) {
  Begin(1);
  const EntryPtr loaded = LoadCatalog(store_)->Find(ClipId(1));
  EXPECT_EQ(loaded->record.state(), v1::Clip::STATE_REMOVED);
  EXPECT_EQ(Stale(loaded), (Ids{0, 1, 2, 3}));
}

TEST_F(CatalogTest, PublishingReplacesAClipInOneWriteAndOnlyIfAsked) {
  Put(1);
  const EntryPtr second = Begin(2);
  ExpectRefused(absl::StatusCode::kAlreadyExists,
                [&] { return catalog_->Publish(*second, false).status(); });
  const int64_t writes = store_.writes;
  ASSERT_TRUE(catalog_->Publish(*second, true).ok());
  EXPECT_EQ(store_.writes, writes + 1);
  EXPECT_EQ(catalog_->FindLive("talk").value()->id(), ClipId(2));
  EXPECT_EQ(Stale(catalog_->Find(ClipId(1))), (Ids{0, 1, 2, 3}));
  EXPECT_EQ(catalog_->count(), 1);
}

TEST_F(CatalogTest, AnUploadThatWasRemovedCannotBePublished) {
  const EntryPtr uploading = Begin(1);
  const EntryPtr removed = catalog_->Remove(*uploading).value();
  ExpectRefused(kAborted,
                [&] { return catalog_->Publish(*uploading, true).status(); });
  ExpectRefused(absl::StatusCode::kFailedPrecondition,
                [&] { return catalog_->Publish(*removed, true).status(); });
}

TEST_F(CatalogTest, ARemovedClipKeepsItsRecordUntilNoDiskIsStale) {
  EntryPtr clip = catalog_->Remove(*Put(1), DiskId(7)).value();
  EXPECT_FALSE(catalog_->FindLive("talk").ok());
  EXPECT_EQ(Stale(clip), (Ids{0, 1, 2, 3, 7}));
  clip = catalog_->ClearStale(*clip, {DiskId(0), DiskId(1), DiskId(7)}).value();
  EXPECT_EQ(Stale(clip), (Ids{2, 3}));
  EXPECT_EQ(clip->record.revision(), 0);
  ASSERT_TRUE(catalog_->ClearStale(*clip, {DiskId(2), DiskId(3)}).ok());
  EXPECT_EQ(catalog_->Find(ClipId(1)), nullptr);
  EXPECT_TRUE(LoadCatalog(store_)->All().empty());
}

TEST_F(CatalogTest, MarkingADiskStaleRaisesTheRevisionAndClearingItDoesNot) {
  const EntryPtr marked = catalog_->MarkStale(*Put(1), DiskId(4)).value();
  EXPECT_EQ(Stale(marked), Ids{4});
  EXPECT_EQ(marked->record.revision(), 1);
  changed_.clear();
  EXPECT_EQ(
      catalog_->ClearStale(*marked, {DiskId(4)}).value()->record.revision(), 1);
  EXPECT_EQ(changed_, Names());
  // `marked` still has the current revision, but its list of disks is old.
  EXPECT_EQ(Stale(catalog_->MarkStale(*marked, DiskId(5)).value()), Ids{5});
}

TEST_F(CatalogTest, AMoveChangesItsCellsAndLeavesTheOldDisksStale) {
  const EntryPtr moved =
      catalog_
          ->MoveReplicas(*Put(1), {{0, 1, DiskId(1), DiskId(4)},
                                   {1, 0, DiskId(2), DiskId(4)}})
          .value();
  EXPECT_EQ(moved->layout.disks, LayoutOf({0, 4, 4, 3}).disks);
  EXPECT_EQ(Stale(moved), (Ids{1, 2}));
  EXPECT_EQ(moved->record.revision(), 1);
  for (const ReplicaMove& wrong : {ReplicaMove{0, 1, DiskId(1), DiskId(5)},
                                   ReplicaMove{0, 2, DiskId(4), DiskId(5)},
                                   ReplicaMove{2, 0, DiskId(0), DiskId(5)}}) {
    ExpectRefused(absl::StatusCode::kInvalidArgument, [&] {
      return catalog_->MoveReplicas(*moved, {wrong}).status();
    });
  }
}

TEST_F(CatalogTest, OnlyALowerReplicaCountLeavesDisksStale) {
  EntryPtr clip =
      catalog_->SetReplicaCount(*Put(1), LayoutOf({0, 1, 0, 2, 3, 2}), 1)
          .value();
  EXPECT_EQ(clip->layout.copies, 3);
  EXPECT_EQ(clip->record.hot_copies(), 1);
  EXPECT_EQ(Stale(clip), Ids());
  clip = catalog_->SetReplicaCount(*clip, LayoutOf({1, 2}), 0).value();
  EXPECT_EQ(Stale(clip), (Ids{0, 3}));
  EXPECT_EQ(clip->record.hot_copies(), 0);
  EXPECT_EQ(clip->record.revision(), 2);
  Layout one_row = LayoutOf({1, 2});
  one_row.copies = 2;
  ExpectRefused(absl::StatusCode::kInvalidArgument, [&] {
    return catalog_->SetReplicaCount(*clip, one_row, 0).status();
  });
}

TEST_F(CatalogTest, ARecoveredRecordOutranksBothTheCatalogAndTheDisks) {
  const v1::Clip record = MakeClip(MakeDisks(2, 1), 2, 2, 0)->record;
  const auto adopt = [&](uint64_t found) {
    EXPECT_TRUE(
        catalog_->AdoptRecovered({{catalog_->Find(ClipId(1)), record, found}})
            .ok());
    return catalog_->FindLive("clip").value()->record.revision();
  };
  EXPECT_EQ(adopt(5), 6);
  EXPECT_EQ(adopt(2), 7);
  EXPECT_EQ(adopt(20), 21);
}

TEST_F(CatalogTest, OneConflictRefusesAWholeRecovery) {
  const EntryPtr first = Put(1);
  const EntryPtr second = Put(2, "other");
  ExpectRefused(kAborted, [&] {
    return catalog_->AdoptRecovered(
        {{first, first->record}, {nullptr, second->record}});
  });
}

TEST_F(CatalogTest, EveryMutationIsAbortedOnceItsClipHasChanged) {
  const auto expect_aborted = [this](const EntryPtr& seen) {
    for (const auto& [name, mutation] : MutationsOf(seen)) {
      SCOPED_TRACE(name);
      ExpectRefused(kAborted, mutation);
    }
  };
  const EntryPtr first = Put(1);
  const EntryPtr second = catalog_->MarkStale(*first, DiskId(4)).value();
  expect_aborted(first);
  EXPECT_EQ(catalog_->Remove(*first).status().message(),
            "clip 1 has changed: it was STATE_LIVE at revision 0, and is now "
            "STATE_LIVE at revision 1");
  // A removal keeps the revision.
  const EntryPtr removed = catalog_->Remove(*second).value();
  expect_aborted(second);
  ASSERT_TRUE(catalog_
                  ->ClearStale(*removed, {DiskId(0), DiskId(1), DiskId(2),
                                          DiskId(3), DiskId(4)})
                  .ok());
  expect_aborted(removed);
}

TEST_F(CatalogTest, AFailedWriteChangesNothingInMemory) {
  const EntryPtr clip = catalog_->MarkStale(*Put(1), DiskId(4)).value();
  store_.writable = false;
  for (const auto& [name, mutation] : MutationsOf(clip)) {
    SCOPED_TRACE(name);
    ExpectRefused(absl::StatusCode::kDeadlineExceeded, mutation);
  }
}

// Calls a random mutation with `seen`, which may be out of date.
absl::Status MutateAtRandom(Catalog& catalog, const EntryPtr& seen,
                            std::mt19937_64& random) {
  const DiskInfos disks = MakeDisks(3, 2);
  const auto any_disk = [&] { return disks[random() % disks.size()].id; };
  switch (random() % 10) {
    case 0:
    case 1:
      return catalog.Publish(*seen, random() % 2 == 0).status();
    case 2:
      return catalog.Remove(*seen).status();
    case 3:
      return catalog.MarkStale(*seen, any_disk()).status();
    case 4:
      return catalog
          .MoveReplicas(*seen, {{0, 0, seen->layout.disks[0], any_disk()}})
          .status();
    case 5: {
      const int copies = 1 + static_cast<int>(random() % 3);
      return catalog
          .SetReplicaCount(*seen, WithReplicaCount(seen->layout, copies, disks),
                           0)
          .status();
    }
    case 6:
      return catalog.AdoptRecovered({{seen, seen->record, random() % 8}});
    default:
      return catalog.ClearStale(*seen, {any_disk(), any_disk(), any_disk()})
          .status();
  }
}

TEST(CatalogProperty, RevisionsNeverFallAndAReloadGivesTheSameCatalog) {
  std::map<absl::StatusCode, int> outcomes;
  for (uint64_t seed = 0; seed < 30; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    TestStore store;
    const std::unique_ptr<Catalog> catalog = LoadCatalog(store);
    // Every entry that the catalog has had, oldest first.
    std::vector<EntryPtr> history;
    std::map<ClipId, uint64_t> revisions;
    catalog->Watch([&](ClipId id) {
      const EntryPtr clip = catalog->Find(id);
      if (clip == nullptr) return;
      history.push_back(clip);
      EXPECT_GE(clip->record.revision(), revisions[id]);
      revisions[id] = clip->record.revision();
    });
    for (uint64_t step = 0; step < 200; ++step) {
      if (step % 20 == 0) {
        NewClip clip = Upload(step + 1, absl::StrCat("clip-", random() % 3));
        if (random() % 4 == 0) clip.expires = kNow;
        ASSERT_TRUE(catalog->BeginUpload(clip).ok());
      }
      const size_t age = random() % std::min<size_t>(history.size(), 4);
      const EntryPtr seen = history[history.size() - 1 - age];
      const std::string before = Contents(*catalog);
      store.writable = random() % 10 != 0;
      const absl::Status status = MutateAtRandom(*catalog, seen, random);
      store.writable = true;
      ++outcomes[status.code()];
      ASSERT_TRUE(status.ok() || Contents(*catalog) == before) << status;
    }
    // A reload removes unfinished uploads, so the original must as well.
    const std::unique_ptr<Catalog> reloaded = LoadCatalog(store);
    for (const EntryPtr& clip : catalog->All()) {
      if (clip->record.state() != v1::Clip::STATE_UPLOADING) continue;
      ASSERT_TRUE(catalog->Remove(*clip).ok());
    }
    ASSERT_EQ(Contents(*reloaded), Contents(*catalog));
  }
  EXPECT_GT(outcomes[absl::StatusCode::kOk], 500);
  EXPECT_GT(outcomes[kAborted], 500);
}

}  // namespace
}  // namespace segue
