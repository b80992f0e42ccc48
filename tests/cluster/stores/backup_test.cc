// Backs up and restores a catalog that exceeds one gRPC message, and prints the
// time and memory that this takes. SEGUE_CLIPS sets the number of clips.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/model/clip_record.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "segue/v1/admin.pb.h"
#include "segue/v1/records.pb.h"
#include "storage_node/chunks/chunk_index.h"
#include "tests/cluster/stores/steps.h"

namespace segue {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

constexpr int64_t kCatalogBytes = 80 << 20;

// Records as `put` leaves them in the catalog and in the index of the cluster's
// one disk, which does not hold their video. They are padded to kCatalogBytes.
void Fill(const TestCluster& cluster, int64_t clips) {
  const auto catalog =
      RecordStore::Open(CatalogFolder(DirOf(cluster, "coordinator-0")),
                        CatalogFormat())
          .value();
  const auto index = OpenChunkIndex(DirOf(cluster, "storage-0")).value();
  const std::string serial = KeyPart(
      ParseRecord<v1::DiskRecord>(catalog->Get("disk/" + KeyPart(0)).value())
          ->serial());
  v1::Clip clip;
  clip.set_state(v1::Clip::STATE_LIVE);
  // Too large for a network node to load ahead of need.
  clip.mutable_summary()->set_index_bytes(65 << 20);
  clip.mutable_summary()->set_mime_type(
      std::string(kCatalogBytes / clips, 'x'));
  *clip.mutable_layout() =
      ToProto(Layout{.bytes = kPageBytes, .copies = 1, .disks = {DiskId(0)}});
  std::mt19937_64 random(1);
  RecordStore::Changes in_catalog;
  RecordStore::Changes in_index;
  for (int64_t i = 1; i <= clips; ++i) {
    clip.set_id(random());
    clip.set_name(absl::StrCat("clip-", i));
    const std::string id = KeyPart(clip.id());
    in_catalog.emplace_back(kClipKeyPrefix + id, clip.SerializeAsString());
    in_index.emplace_back(absl::StrCat("clip/", serial, id),
                          clip.SerializeAsString());
    in_index.emplace_back(absl::StrCat("chunk/", serial, id, KeyPart(0)), "");
    if (i % 500 != 0 && i != clips) continue;
    SEGUE_CHECK(catalog->Write(std::exchange(in_catalog, {})).ok());
    SEGUE_CHECK(index->Write(std::exchange(in_index, {})).ok());
  }
}

// Runs a command that must succeed, and returns its peak resident MiB. A child
// of this program would count this program's memory as its own.
int64_t PeakMiBOf(const TestCluster& cluster,
                  const std::vector<std::string>& command) {
  std::vector<std::string> argv = {
      "python3", "-c",
      "import resource, subprocess, sys\n"
      "subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)\n"
      "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10)",
      SeguePath()};
  argv.insert(argv.end(), command.begin(), command.end());
  argv.insert(argv.end(), {"--dir", cluster.dir()});
  const absl::Time start = absl::Now();
  const ProcessResult result = RunProcess(argv).value();
  EXPECT_EQ(result.exit_code, 0) << result.errors;
  const int64_t peak = std::atoll(result.output.c_str());

  std::ifstream status(absl::StrCat(
      "/proc/", int64_t{cluster.Node("coordinator-0")["pid"]}, "/status"));
  for (std::string word; status >> word && word != "VmHWM:";) {
  }
  int64_t coordinator_kib = 0;
  status >> coordinator_kib;
  std::cout << absl::StrFormat(
      "%-8s %6.1f s, %4d MiB; the coordinator's peak is %d MiB\n", command[0],
      absl::ToDoubleSeconds(absl::Now() - start), peak, coordinator_kib >> 10);
  return peak;
}

void StoreStory(const TestCluster& cluster) {
  cluster.Must({"put", Sample(), "--name", "scene"});
  const std::string file = cluster.dir() + "/tale.yaml";
  std::ofstream(file) << "scenes:\n  only:\n    clip: scene\n";
  cluster.Must({"story", "store", file});
}

TEST(Backup, OfALargeCatalogIsMadeAndRestoredInParts) {
  const char* setting = std::getenv("SEGUE_CLIPS");
  const int64_t clips = setting == nullptr ? 3000 : std::atoll(setting);
  const TestCluster cluster("--nodes 1 --disks-per-node 1 --scrub-share 0");
  StoreStory(cluster);
  cluster.Must({"down"});
  Fill(cluster, clips);
  cluster.Up();
  const int64_t limit = PeakMiBOf(cluster, {"status"}) + 48;
  const std::string backup = cluster.dir() + "/catalog.backup";
  EXPECT_LT(PeakMiBOf(cluster, {"backup", "-o", backup}), limit);
  ASSERT_TRUE(fs::exists(backup));
  ASSERT_GT(fs::file_size(backup), kCatalogBytes);
  const auto unpaged = CallAt<v1::BackupResponse>(
      cluster.Node("coordinator-0")["address"], v1::BackupRequest());
  EXPECT_THAT(std::string(unpaged.status().message()), HasSubstr("in pages"));

  Wipe(cluster, "coordinator-0");
  cluster.Up();
  // A file that ends between two parts changes nothing.
  const std::string whole = ReadFile(backup).value();
  const std::string cut = cluster.dir() + "/cut.backup";
  std::ofstream(cut) << whole.substr(0, whole.find("part 3 "));
  EXPECT_THAT(cluster.Run({"restore", cut}).errors, HasSubstr("cut short"));
  EXPECT_EQ(cluster.Json({"status"})["clips"], 0);

  EXPECT_LT(PeakMiBOf(cluster, {"restore", backup}), limit);
  EXPECT_THAT(cluster.Must({"story", "list"}), HasSubstr("tale"));
  cluster.Signal("coordinator-0", SIGKILL);
  cluster.Up();
  EXPECT_EQ(cluster.Json({"status"})["clips"], clips + 1);
}

TEST(Backup, InOneMessageStillRestoresAndEndsARestoreInParts) {
  const TestCluster cluster;
  StoreStory(cluster);
  const std::string coordinator = cluster.Node("coordinator-0")["address"];
  v1::RestoreRequest whole;
  *whole.mutable_backup() =
      CallAt<v1::BackupResponse>(coordinator, v1::BackupRequest())
          .value()
          .backup();
  cluster.Must({"story", "remove", "tale"});

  v1::RestoreRequest part = whole;
  part.set_more(true);
  part.set_session(
      CallAt<v1::RestoreResponse>(coordinator, part).value().session());
  EXPECT_NE(cluster.Run({"story", "show", "tale"}).exit_code, 0);
  EXPECT_EQ(CallAt<v1::RestoreResponse>(coordinator, whole)
                .value()
                .recovered()
                .clips(),
            1);
  cluster.Must({"story", "show", "tale"});
  EXPECT_TRUE(
      absl::IsAborted(CallAt<v1::RestoreResponse>(coordinator, part).status()));
}

TEST(Backup, ADamagedOrNewerFileIsRefused) {
  const TestCluster cluster;
  StoreStory(cluster);
  const std::string whole = cluster.Must({"backup", "-o", "-"});
  std::string flipped = whole;
  flipped.back() ^= 1;
  const std::string path = cluster.dir() + "/bad.backup";
  for (const auto& [file, cause] :
       {std::pair(flipped, "damaged"),
        {whole + "more", "damaged"},
        {whole.substr(0, whole.size() - 1), "cut short"},
        {"segue backup 2\nlast 0 99999999999 00000000\n", "damaged"},
        {"segue backup 1 00000000\nbody", "damaged"},
        {"segue backup 3\n", "format version 3"},
        {"", "not a Segue backup"}}) {
    std::ofstream(path) << file;
    EXPECT_THAT(cluster.Run({"restore", path}).errors, HasSubstr(cause));
  }
}

}  // namespace
}  // namespace segue
