// Starts and lists a large catalog in each store, and prints how long that
// takes. SEGUE_CLIPS sets its size, and SEGUE_CLIP_SECONDS its clips' length.
#include <gtest/gtest.h>

#include <cstdlib>
#include <iostream>
#include <random>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/placement/placement.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/coordinator/ha/etcd_fixture.h"
#include "tools/system/http_client.h"

namespace segue {
namespace {

constexpr int64_t kBytesPerSecond = 200 << 10;

int64_t Setting(const char* name, int64_t usual) {
  const char* text = std::getenv(name);
  return text == nullptr ? usual : std::atoll(text);
}

std::string NameOf(int64_t number) {
  return absl::StrFormat("clip-%07d", number);
}

// Records as `put` leaves them. The disks do not hold their video.
void Fill(const std::string& coordinator_dir, int64_t clips, int disks) {
  const auto store =
      RecordStore::Open(CatalogFolder(coordinator_dir), CatalogFormat())
          .value();
  std::vector<DiskLocation> locations;
  locations.reserve(disks);
  for (int i = 0; i < disks; ++i) {
    locations.push_back({DiskId(i), NodeId(i / 4)});
  }
  const int64_t seconds = Setting("SEGUE_CLIP_SECONDS", 300);
  v1::Clip clip;
  clip.set_state(v1::Clip::STATE_LIVE);
  clip.set_created_unix_us(absl::ToUnixMicros(absl::Now()));
  v1::ClipSummary& summary = *clip.mutable_summary();
  summary.set_video_bytes(seconds * kBytesPerSecond);
  // Too large for a network node to load ahead of need, which would find it
  // missing and set off a scrub.
  summary.set_index_bytes(65 << 20);
  summary.set_duration_us(seconds * 1000000);
  summary.set_peak_bytes_per_second(kBytesPerSecond);
  summary.set_mime_type(R"(video/mp4; codecs="avc1.64001f,mp4a.40.2")");
  std::mt19937_64 random(1);
  std::vector<v1::ClipLayout> layouts(64);
  for (v1::ClipLayout& layout : layouts) {
    layout = ToProto(
        PlaceClip({}, summary.video_bytes(), locations, random() / 2).value());
  }
  RecordStore::Changes changes;
  for (int64_t i = 0; i < clips; ++i) {
    clip.set_id(random());
    clip.set_name(NameOf(i));
    *clip.mutable_layout() = layouts[i % layouts.size()];
    changes.emplace_back(kClipKeyPrefix + KeyPart(clip.id()),
                         clip.SerializeAsString());
    if (changes.size() < 1000 && i + 1 < clips) continue;
    SEGUE_CHECK(store->Write(std::exchange(changes, {})).ok());
  }
}

template <typename Work>
void Timed(const std::string& what, const Work& work) {
  const absl::Time start = absl::Now();
  work();
  std::cout << absl::StrFormat("%-28s %6.2f s\n", what,
                               absl::ToDoubleSeconds(absl::Now() - start));
}

void StartAndList(const TestCluster& cluster, const std::string& store,
                  int64_t clips) {
  // Every process, until the cluster is ready for viewers.
  Timed(store + ": segue up", [&] { cluster.Up(); });
  EXPECT_EQ(cluster.Json({"status"})["store"], store);
  std::string table;
  Timed(store + ": segue ls", [&] { table = cluster.Must({"ls"}); });
  const std::vector<std::string> lines =
      absl::StrSplit(table, '\n', absl::SkipEmpty());
  ASSERT_EQ(lines.size(), clips + 1);
  EXPECT_TRUE(lines.back().ends_with(NameOf(clips - 1)));

  std::vector<std::string> pages;
  Timed(store + ": every HTTP page", [&] {
    http::Client client(cluster.HttpUrl());
    for (std::string page; pages.empty() || !page.empty();) {
      const std::string& body =
          pages.emplace_back(client.Get("/v1/clips?page=" + page).body);
      // Parsing it all would take longer than the server does.
      const size_t next = body.find("clip-", body.find("\"next_page\""));
      page =
          next == std::string::npos ? "" : body.substr(next, NameOf(0).size());
    }
  });
  EXPECT_GT(pages.size(), 1);
  int64_t listed = 0;
  for (const std::string& body : pages) {
    const auto page = nlohmann::json::parse(body);
    for (const auto& clip : page.at("clips")) {
      ASSERT_EQ(clip["name"], NameOf(listed++));
    }
  }
  EXPECT_EQ(listed, clips);
}

TEST(LargeCatalog, StartsAndListsInPagesInBothStores) {
  const int64_t clips = Setting("SEGUE_CLIPS", 2500);
  const TestEtcd etcd(3);
  const TestCluster cluster(
      "--nodes 4 --disks-per-node 4 --disk-model hdd --scrub-share 0");
  cluster.Must({"down"});
  Fill(cluster.Node("coordinator-0")["dir"], clips, 16);
  StartAndList(cluster, "rocksdb", clips);
  cluster.Must({"down"});
  Timed("segue move-catalog", [&] {
    cluster.Must({"move-catalog", "--to", "etcd", "--etcd", etcd.urls(),
                  "--etcd-lease", "10"});
  });
  StartAndList(cluster, "etcd", clips);
}

}  // namespace
}  // namespace segue
