// Catalogs lost at awkward moments, and streams that outlive their layouts.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>

#include "absl/strings/match.h"
#include "client/viewer.h"
#include "common/model/clip_record.h"
#include "common/rpc/channel.h"
#include "common/runtime/crc32c.h"
#include "segue/v1/admin.pb.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/storage.pb.h"
#include "tests/cluster/failure_steps.h"

namespace segue {
namespace {

using testing::HasSubstr;

template <typename Response, typename Request>
Response Call(const TestCluster& cluster, const std::string& node,
              const Request& request) {
  EventLoop loop;
  rpc::Channel channel(loop, cluster.Node(node)["address"]);
  const absl::StatusOr<Response> response =
      channel.CallAndWait<Response>(request, absl::Minutes(1));
  loop.Stop();
  EXPECT_TRUE(response.ok()) << response.status();
  return response.value_or(Response());
}

v1::Clip RecordOf(const TestCluster& cluster, const std::string& name) {
  v1::GetClipRequest request;
  request.set_name(name);
  return Call<v1::GetClipResponse>(cluster, "coordinator-0", request).clip();
}

nlohmann::json DiskStatus(const TestCluster& cluster, uint32_t id) {
  const nlohmann::json status = cluster.Json({"status"});
  for (const nlohmann::json& disk : status["disks"]) {
    if (disk["id"] == id) return disk;
  }
  return nullptr;
}

void LoseCatalog(const TestCluster& cluster) {
  Wipe(cluster, "coordinator-0");
  cluster.Up();
}

class Watcher {
 public:
  Watcher(const TestCluster& cluster, const std::string& clip)
      : nodes_(std::vector<std::string>{cluster.Node("network-0")["address"]}),
        viewer_(
            nodes_, {},
            {.on_media = [this](const auto&, const auto&) { begun_ = true; },
             .on_refused = [this](auto, const auto&) { failed_ = true; },
             .on_idle = [this] { ++idles_; },
             .on_end = [this](const auto&) { failed_ = true; }}) {
    viewer_.Open(client::At(clip, absl::ZeroDuration()));
    EXPECT_TRUE(Eventually([this] { return begun_ || failed_; }));
  }

  client::Viewer& viewer() { return viewer_; }
  void Jump(const std::string& clip) {
    viewer_.Jump(client::At(clip, absl::Seconds(2)));
  }
  // Whether it comes to a clip's end for the nth time.
  bool PlaysToTheEnd(int nth) {
    return Eventually([&] { return failed_ || idles_ >= nth; }) && !failed_;
  }

 private:
  std::atomic<bool> begun_ = false;
  std::atomic<bool> failed_ = false;
  std::atomic<int> idles_ = 0;
  client::Cluster nodes_;
  client::Viewer viewer_;
};

TEST(Recovery, RebuildsTheCatalogWithoutRevivingRemovedClips) {
  const TestCluster cluster("--repair-after 10min");
  cluster.Must({"put", Sample(), "--name", "kept"});
  cluster.Must({"put", Sample(), "--name", "removed"});
  const std::string backup = SamplePath("backup");
  cluster.Must({"backup", "-o", backup});
  cluster.Must({"put", Sample(1), "--name", "later"});
  const std::string later = Get(cluster, "later");
  // This node keeps a whole copy of the removed clip.
  cluster.Signal("storage-1", SIGKILL);
  cluster.Must({"rm", "removed"});

  for (const std::vector<std::string>& command :
       {std::vector<std::string>{"recover"}, {"restore", backup}}) {
    Wipe(cluster, "coordinator-0");
    cluster.Up();
    EXPECT_THAT(cluster.Run({"ls"}).errors, HasSubstr("segue recover"));
    cluster.Must(command);
    const nlohmann::json clips = cluster.Json({"ls"})["clips"];
    ASSERT_EQ(clips.size(), 2);
    EXPECT_EQ(clips[0]["name"], "kept");
    EXPECT_TRUE(Get(cluster, "later") == later);
    EXPECT_TRUE(BecomesHealthy(cluster));
  }
  cluster.Must({"rm", "kept", "later"});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

TEST(Recovery, StreamsPlayOnAndJumpWhileTheCatalogIsLost) {
  const TestCluster cluster("--cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "one"});
  cluster.Must({"put", Sample(1), "--name", "two"});
  Get(cluster, "two");  // The network node has its index now.
  Watcher watcher(cluster, "one");
  LoseCatalog(cluster);
  ASSERT_EQ(cluster.Json({"status"})["needs_recovery"], true);
  EXPECT_TRUE(watcher.PlaysToTheEnd(1));
  watcher.Jump("two");
  EXPECT_TRUE(watcher.PlaysToTheEnd(2));

  cluster.Must({"recover"});
  EXPECT_TRUE(Eventually([&] {
    return Call<v1::GetStatusResponse>(cluster, "coordinator-0",
                                       v1::GetStatusRequest())
               .admitted() == 1;
  }));
  watcher.Jump("one");
  EXPECT_TRUE(watcher.PlaysToTheEnd(3));
}

TEST(Recovery, AStreamFindsCopiesThatMovedSinceItOpened) {
  const TestCluster cluster("--cache-mb 0");
  const std::string longer = MakeClip(
      "longer.mp4",
      {.seconds = 5, .size = "480x270", .options = "-qp 4 -preset ultrafast"});
  cluster.Must({"put", longer, "--name", "clip", "--copies", "1"});
  Watcher watcher(cluster, "clip");
  watcher.viewer().Pause();
  cluster.Must({"drain", "storage-0"});
  // No grant can tell it where they are.
  cluster.Signal("coordinator-0", SIGKILL);
  watcher.viewer().Resume();
  EXPECT_TRUE(watcher.PlaysToTheEnd(1));
}

// Takes one disk as far through an upload as a coordinator would have.
enum class Stage { kNothing, kReserved, kSealed, kConfirmed };
void UploadTo(const TestCluster& cluster, const v1::Clip& clip, uint32_t disk,
              Stage stage) {
  if (stage == Stage::kNothing) return;
  const std::string node = DiskStatus(cluster, disk)["node"];
  v1::ReserveRequest reserve;
  reserve.set_disk(disk);
  *reserve.mutable_clip() = clip;
  reserve.add_chunks(0);
  Call<v1::ReserveResponse>(cluster, node, reserve);
  if (stage == Stage::kReserved) return;
  v1::WriteRequest write;
  write.mutable_address()->set_disk(disk);
  write.mutable_address()->set_clip(clip.id());
  write.set_data(std::string(clip.layout().bytes(), 'x'));
  write.set_crc32c(Crc32c(absl::string_view(write.data())));
  Call<v1::WriteResponse>(cluster, node, write);
  v1::SealRequest seal;
  seal.set_disk(disk);
  seal.set_clip(clip.id());
  seal.set_provisional(true);
  Call<v1::SealResponse>(cluster, node, seal);
  if (stage == Stage::kSealed) return;
  v1::DropRequest confirm;
  confirm.set_disk(disk);
  confirm.set_clip(clip.id());
  *confirm.mutable_keep() = clip.layout();
  Call<v1::DropResponse>(cluster, node, confirm);
}

TEST(Recovery, FreesAPutThatWasCutShortAtAnyStage) {
  const TestCluster cluster("--disks-per-node 1");
  v1::Clip clip;
  clip.set_state(v1::Clip::STATE_UPLOADING);
  *clip.mutable_layout() = ToProto(Layout{
      .bytes = kPageBytes, .copies = 2, .disks = {DiskId(0), DiskId(1)}});
  using enum Stage;
  for (const auto& [first, second] : {std::pair(kReserved, kNothing),
                                      {kReserved, kReserved},
                                      {kSealed, kReserved},
                                      {kSealed, kSealed},
                                      {kConfirmed, kSealed}}) {
    clip.set_id(clip.id() + 1);
    clip.set_name(first == kConfirmed ? "whole" : "cut-short");
    UploadTo(cluster, clip, 0, first);
    UploadTo(cluster, clip, 1, second);
  }
  LoseCatalog(cluster);
  EXPECT_THAT(cluster.Must({"recover"}), HasSubstr("4 unfinished puts"));
  EXPECT_EQ(cluster.Json({"status"})["clips"], 1);
  EXPECT_EQ(RecordOf(cluster, "whole").id(), clip.id());
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 2 * kPageBytes; }));
}

TEST(Recovery, NoDiskIsDrainedWhileItMayHoldClipsThatTheCatalogLacks) {
  const TestCluster cluster("--nodes 3 --disks-per-node 1 --cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "clip", "--copies", "1"});
  const std::string stored = Get(cluster, "clip");
  LoseCatalog(cluster);
  cluster.Signal("storage-2", SIGKILL);
  ProcessResult recover;
  ASSERT_TRUE(Eventually([&] {
    recover = cluster.Run({"recover"});
    return absl::StrContains(recover.errors, "only part of: clip");
  }));
  // The coordinator remembers, through a restart.
  cluster.Signal("coordinator-0", SIGKILL);
  cluster.Up();
  for (const char* node : {"storage-0", "storage-2"}) {
    const ProcessResult drain = cluster.Run({"drain", node});
    EXPECT_EQ(drain.exit_code, 1);
    EXPECT_THAT(drain.errors, HasSubstr("segue recover"));
  }
  cluster.Must({"recover"});
  cluster.Must({"drain", "storage-0"});
  EXPECT_TRUE(Get(cluster, "clip") == stored);
}

TEST(Recovery, DiscardsIncompleteClipsOnlyWhenToldTo) {
  const TestCluster cluster("--nodes 3 --disks-per-node 1");
  cluster.Must({"put", Sample(), "--name", "single", "--copies", "1"});
  cluster.Must({"put", Sample(), "--name", "mirrored"});
  LoseCatalog(cluster);
  Wipe(cluster, "storage-2");
  cluster.Up();
  EXPECT_THAT(cluster.Run({"recover"}).errors, HasSubstr("part of: single;"));
  EXPECT_THAT(cluster.Must({"recover", "--discard-incomplete"}),
              HasSubstr("Discarded: single\n"));
  ASSERT_TRUE(BecomesHealthy(cluster));
  cluster.Must({"drain", "storage-0"});
  cluster.Must({"rm", "mirrored"});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

TEST(Recovery, AClipRemovedDuringACopyStaysRemoved) {
  const TestCluster cluster(
      "--disks-per-node 1 --disk-model hdd --scrub-share 0");
  cluster.Must({"put", Sample(), "--name", "clip", "--layout", "one-disk"});
  const uint32_t from = RecordOf(cluster, "clip").layout().disks(0);
  const std::string source = DiskStatus(cluster, from)["node"];
  v1::SetSlowdownRequest slow;
  slow.set_disk(from);
  slow.set_factor(1000);
  slow.set_duration_us(absl::ToInt64Microseconds(absl::Hours(1)));
  Call<v1::SetSlowdownResponse>(cluster, source, slow);
  v1::SetCopiesRequest copies;
  copies.set_clip("clip");
  copies.set_copies(2);
  Call<v1::SetCopiesResponse>(cluster, "coordinator-0", copies);
  ASSERT_TRUE(Eventually(
      [&] { return DiskStatus(cluster, 1 - from)["used_bytes"] > 0; }));

  // The copy hangs, and only the disk that is taking it can hear of the rm.
  cluster.Signal(source, SIGSTOP);
  ASSERT_TRUE(
      Eventually([&] { return DiskStatus(cluster, from)["state"] == "down"; }));
  cluster.Must({"rm", "clip"});
  Wipe(cluster, "coordinator-0");
  cluster.Signal(source, SIGKILL);
  cluster.Up();
  cluster.Must({"recover"});
  EXPECT_EQ(cluster.Json({"status"})["clips"], 0);
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

}  // namespace
}  // namespace segue
