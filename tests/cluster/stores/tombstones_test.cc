// What the catalog and the storage nodes remember of removed clips, and for how
// long.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <set>
#include <string>

#include "common/kv/memory_store.h"
#include "coordinator/catalog/catalog.h"
#include "segue/v1/admin.pb.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/chunks/tombstones.h"
#include "storage_node/storage_node.h"
#include "tests/cluster/stores/steps.h"

namespace segue {
namespace {

using testing::ElementsAre;

int64_t ClipRecords(const TestCluster& cluster) {
  const auto saved = CallAt<v1::BackupResponse>(
      cluster.Node("coordinator-0")["address"], v1::BackupRequest());
  return std::ranges::count_if(
      saved.value().backup().records(), [](const auto& record) {
        return record.key().starts_with(kClipKeyPrefix);
      });
}

uint64_t Put(const TestCluster& cluster, const std::string& name,
             const std::string& copies) {
  cluster.Must({"put", Sample(), "--name", name, "--copies", copies});
  v1::GetClipRequest request;
  request.set_name(name);
  return CallAt<v1::GetClipResponse>(cluster.Node("coordinator-0")["address"],
                                     request)
      .value()
      .clip()
      .id();
}

TEST(RemovedClips, TheirRecordsDoNotWaitForADrainedDisk) {
  const TestCluster cluster("--nodes 4 --disks-per-node 1");
  Put(cluster, "clip", "2");
  cluster.Must({"drain", "storage-0"});
  cluster.Signal("storage-1", SIGKILL);
  cluster.Must({"drain", "storage-1"});
  cluster.Must({"rm", "clip"});
  EXPECT_TRUE(Eventually([&] { return ClipRecords(cluster) == 0; }));
}

TEST(RemovedClips, ANodeForgetsOneOnlyWhenNoDiskCanBringItBack) {
  const TestCluster cluster("--nodes 1 --disks-per-node 1");
  const std::string dir = cluster.dir() + "/forgetful";
  StorageNode::Options options;
  options.name = "forgetful";
  options.listen = "127.0.0.1:0";
  options.coordinator = cluster.Node("coordinator-0")["address"];
  options.dir = dir;
  options.disks = {dir + "/disk.data"};
  options.disk_model = LoadDiskModel("none").value();
  options.disk_bytes = 128 << 20;
  options.tombstone_retention = absl::Milliseconds(200);
  const auto node = StorageNode::Start(options).value();
  ASSERT_TRUE(Eventually([&] {
    const nlohmann::json status = cluster.Json({"status"});
    return status["disks"].size() == 2 && status["healthy"];
  }));
  const auto tombstones = [&node] {
    v1::ListHoldingsRequest request;
    request.set_disk(1);
    const auto held =
        CallAt<v1::ListHoldingsResponse>(node->address(), request).value();
    return std::set(held.removed_clips().begin(), held.removed_clips().end());
  };

  const uint64_t missed = Put(cluster, "missed", "2");
  const std::string backup = cluster.dir() + "/old.backup";
  cluster.Must({"backup", "-o", backup});
  cluster.Signal("storage-0", SIGKILL);
  ASSERT_TRUE(Eventually(
      [&] { return cluster.Json({"status"})["disks"][0]["state"] == "down"; }));
  cluster.Must({"rm", "missed"});
  const uint64_t later = Put(cluster, "later", "1");
  cluster.Must({"rm", "later"});
  ASSERT_TRUE(Eventually([&] { return !tombstones().contains(later); }));
  EXPECT_THAT(tombstones(), ElementsAre(missed));

  cluster.Up();
  EXPECT_TRUE(Eventually([&] { return tombstones().empty(); }));
  // Nor does a backup from before the removal bring it back, or call it lost.
  cluster.Must({"drain", "--disk", "0"});
  cluster.Must({"restore", backup});
  EXPECT_EQ(ClipRecords(cluster), 0);
}

TEST(Tombstones, AreKeptForTheRetentionAfterTheCatalogsRecordHasGone) {
  constexpr uint64_t kClips = 10'000;
  MemoryStore index;
  Tombstones tombstones(index, absl::Hours(10));
  for (uint64_t id = 1; id <= kClips; ++id) {
    ASSERT_EQ(tombstones.Add(ClipId(id)), absl::OkStatus());
  }
  // Returns how many are left.
  const auto sweep = [&](int hour, const std::set<ClipId>& recorded) {
    const absl::Time now = absl::UnixEpoch() + absl::Hours(hour);
    for (Tombstones::Page page = {{}, ClipId(0)}; page.next.has_value();) {
      page = tombstones.FindDue(*page.next, now).value();
      EXPECT_LT(page.due.size(), kClips);
      EXPECT_EQ(tombstones.Collect(page.due, recorded, now), absl::OkStatus());
    }
    return tombstones.All()->size();
  };
  EXPECT_EQ(sweep(100, {ClipId(1)}), kClips);
  EXPECT_EQ(sweep(109, {ClipId(1)}), kClips);
  // A recovery has found chunks of two more, and has told this node of one.
  ASSERT_EQ(tombstones.Add(ClipId(2)), absl::OkStatus());
  EXPECT_EQ(sweep(110, {ClipId(3)}), 3);
  EXPECT_EQ(sweep(119, {}), 3);
  EXPECT_EQ(sweep(120, {}), 1);
  EXPECT_TRUE(tombstones.Contains(ClipId(3)));
  EXPECT_EQ(sweep(129, {}), 0);
}

}  // namespace
}  // namespace segue
