// Disks of different size and speed: placement, admission and the table.
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>
#include <set>

#include "coordinator/placement/weighted_placement.h"
#include "coordinator/scheduling/segue_policy.h"

namespace segue {
namespace {

using absl::Milliseconds;

constexpr int64_t kBlock = kDefaultBlockBytes;
// Few streams then fill a disk, which keeps the runs short.
constexpr absl::Duration kBlockPlays = Milliseconds(640);
constexpr double kRate = kBlock / 0.64;

struct Drive {
  uint32_t node = 0;
  int read_ms = 0;
  int64_t blocks = 0;
};

// `drives` on each of the nodes from `first` up to `end`.
std::vector<Drive> OnNodes(uint32_t first, uint32_t end,
                           const std::vector<std::pair<int, int64_t>>& drives,
                           std::vector<Drive> others = {}) {
  for (uint32_t node = first; node < end; ++node) {
    for (const auto& [read_ms, blocks] : drives) {
      others.push_back({node, read_ms, blocks});
    }
  }
  return others;
}

class DiskSet {
 public:
  explicit DiskSet(const std::vector<Drive>& drives) {
    for (const Drive& drive : drives) Add(drive);
  }

  void Add(const Drive& drive) {
    disks.push_back({.id = DiskId(disks.size()),
                     .node = NodeId(drive.node),
                     .condition = Condition::kUp,
                     .read_time = Milliseconds(drive.read_ms),
                     .free_bytes = drive.blocks * kBlock,
                     .capacity_bytes = drive.blocks * kBlock});
  }

  // Round-robin if `evenly`. False if there is no room.
  bool Put(int64_t blocks, int copies = 2, bool evenly = false) {
    std::vector<DiskLocation> all;
    for (const DiskInfo& disk : disks) all.push_back({disk.id, disk.node});
    const LayoutSpec spec = {.copies = copies};
    const std::optional<Layout> layout =
        evenly ? *PlaceClip(spec, blocks * kBlock, all, random())
               : PlaceOnMixedDisks(spec, blocks * kBlock, disks, random());
    if (!layout.has_value()) return false;
    for (int64_t chunk = 0; chunk < blocks; ++chunk) {
      for (DiskId disk : layout->DisksOf(chunk)) {
        disks[disk.value()].free_bytes -= kBlock;
      }
    }
    clips.push_back(std::make_shared<Layout>(*layout));
    return true;
  }

  // Of one disk, or of all.
  double Fullness(std::optional<size_t> only = std::nullopt) const {
    double free = 0;
    double capacity = 0;
    for (const DiskInfo& disk : disks) {
      if (only.has_value() && disk.id.value() != *only) continue;
      free += static_cast<double>(disk.free_bytes);
      capacity += static_cast<double>(disk.capacity_bytes);
    }
    return 1 - free / capacity;
  }

  DiskInfos disks;
  std::vector<std::shared_ptr<const Layout>> clips;
  std::mt19937_64 random{1};
};

// Admits all the viewers that the policy will take, and plays them.
class FullLoad {
 public:
  explicit FullLoad(DiskSet& disk_set, Survive survive = Survive::kNone)
      : disk_set_(disk_set),
        policy_(MakeSeguePolicy(
            {.disk_model = *LoadDiskModel("none"), .survive = survive})),
        arms_(disk_set.disks.size()) {
    TellDisks();
    // They never jump, so no reserve hides a wrong sum.
    while (true) {
      const auto& clip =
          disk_set.clips[disk_set.random() % disk_set.clips.size()];
      const absl::StatusOr<StreamContract> contract =
          policy_->Admit({StreamId(++viewers), clip, kRate}, now_);
      if (!contract.ok()) break;
      contract_ = *contract;
    }
    --viewers;
  }

  // The share of the sum of the disks' speeds that those viewers take.
  double Load() const {
    double reads = 0;
    for (const DiskInfo& disk : disk_set_.disks) {
      reads += absl::FDivDuration(kBlockPlays, disk.read_time);
    }
    return static_cast<double>(viewers) / reads;
  }

  void Lose(uint32_t node) {
    for (DiskInfo& disk : disk_set_.disks) {
      if (disk.node == NodeId(node)) disk.condition = Condition::kDown;
    }
  }

  // Once the policy has heard how the disks are now.
  size_t StreamsToEnd() {
    TellDisks();
    return policy_->StreamsToEnd().size();
  }

  int LateReads() {
    constexpr int kReads = 3000;
    absl::Time next_want = now_;
    while (wanted_ < kReads || !plays_.empty()) {
      now_ = std::min(policy_->NextWakeup(),
                      wanted_ < kReads ? next_want : absl::InfiniteFuture());
      for (const Arm& arm : arms_) now_ = std::min(now_, arm.free_at);
      if (now_ == next_want && wanted_ < kReads) {
        WantABlock();
        next_want += kBlockPlays / viewers;
      }
      Turn();
    }
    return late_;
  }

  uint64_t viewers = 0;
  bool jumpy = false;

 private:
  struct Arm {
    std::multimap<absl::Time, Grant> queue;
    Grant reading;
    absl::Time free_at = absl::InfiniteFuture();
  };

  void TellDisks() {
    const DataShares shares(disk_set_.disks);
    for (const DiskInfo& disk : disk_set_.disks) {
      policy_->SetDisk(
          {disk.id, disk.node, disk.read_time, disk.answers(),
           shares.held[disk.id.value()], shares.coming[disk.id.value()]},
          now_);
    }
  }

  void WantABlock() {
    const auto& clip =
        disk_set_.clips[disk_set_.random() % disk_set_.clips.size()];
    const auto offset =
        static_cast<int64_t>(disk_set_.random() % clip->chunk_count()) * kBlock;
    Copies copies;
    for (const Copy& copy : clip->Locate(offset, kBlock)) {
      if (disk_set_.disks[copy.disk.value()].answers()) copies.push_back(copy);
    }
    const ReadId read(++wanted_);
    // The first timed block after a jump gives little notice.
    const absl::Duration notice =
        jumpy && wanted_ % 8 == 0 ? contract_.opening : contract_.read_ahead;
    policy_->Add(
        {read, StreamId(1 + wanted_ % viewers), Urgency::kTimed, clip, offset,
         kBlock, copies, plays_[read] = now_ + notice, kBlockPlays},
        now_);
  }

  void Turn() {
    for (Arm& arm : arms_) {
      if (arm.free_at > now_) continue;
      late_ += plays_.extract(arm.reading.read).mapped() < now_ ? 1 : 0;
      policy_->Done(arm.reading, now_);
      arm.free_at = absl::InfiniteFuture();
    }
    std::vector<Grant> grants;
    policy_->Advance(now_, grants);
    for (const Grant& grant : grants) {
      arms_[grant.copy.disk.value()].queue.emplace(grant.deadline, grant);
    }
    for (Arm& arm : arms_) {
      if (arm.free_at != absl::InfiniteFuture() || arm.queue.empty()) continue;
      arm.reading = arm.queue.extract(arm.queue.begin()).mapped();
      arm.free_at =
          now_ + disk_set_.disks[arm.reading.copy.disk.value()].read_time;
    }
  }

  DiskSet& disk_set_;
  const std::unique_ptr<Policy> policy_;
  std::vector<Arm> arms_;
  absl::Time now_ = absl::FromUnixSeconds(1000);
  StreamContract contract_;
  uint64_t wanted_ = 0;
  std::map<ReadId, absl::Time> plays_;
  int late_ = 0;
};

constexpr int64_t kBig = 20'000;
constexpr int64_t kSmall = 1'000;

struct Mix {
  const char* name;
  std::vector<Drive> drives;
  // What admission must reach while the disks are nearly empty.
  double least_load;
};

void PrintTo(const Mix& mix, std::ostream* out) { *out << mix.name; }

class EachMix : public testing::TestWithParam<Mix> {};

INSTANTIATE_TEST_SUITE_P(
    Disks, EachMix,
    testing::Values(
        Mix{"OneSlow",
            OnNodes(0, 4, {{13, kBig}, {13, kBig}}, {{0, 130, kBig}}), 0.95},
        Mix{"OneFast", OnNodes(0, 4, {{64, kBig}, {64, kBig}}, {{0, 13, kBig}}),
            0.95},
        Mix{"OneSmall",
            OnNodes(0, 4, {{30, kBig}, {30, kBig}}, {{0, 30, kSmall}}), 0.9},
        Mix{"SlowNode",
            OnNodes(0, 3, {{13, kBig}, {13, kBig}},
                    {{3, 64, kBig}, {3, 64, kBig}}),
            0.95},
        Mix{"SmallFastAndBigSlow",
            OnNodes(0, 4, {{13, 2 * kSmall}, {64, kBig}}), 0.8},
        Mix{"OneNode",
            OnNodes(0, 1, {{13, kBig}, {20, kBig / 2}, {40, kBig}, {64, kBig}}),
            0.9}),
    [](const auto& info) { return info.param.name; });

TEST_P(EachMix, FillsAllTheDisksTogether) {
  DiskSet disk_set(GetParam().drives);
  while (disk_set.Put(1 + disk_set.random() % 1500)) {
    for (size_t disk = 0; disk < disk_set.disks.size(); ++disk) {
      ASSERT_GE(disk_set.disks[disk].free_bytes, 0);
      if (disk_set.Fullness() < 0.6) {
        ASSERT_LT(disk_set.Fullness(disk), 0.98) << disk;
      }
    }
  }
  EXPECT_GT(disk_set.Fullness(), 0.9);
}

TEST_P(EachMix, KeepsCopiesApartAndGivesEachDiskManyPartners) {
  DiskSet disk_set(GetParam().drives);
  ASSERT_TRUE(disk_set.Put(1000));
  const bool one_node =
      disk_set.disks.front().node == disk_set.disks.back().node;
  std::map<DiskId, std::set<DiskId>> partners;
  for (int64_t chunk = 0; chunk < 1000; ++chunk) {
    const absl::Span<const DiskId> row = disk_set.clips[0]->DisksOf(chunk);
    ASSERT_NE(row[0], row[1]);
    ASSERT_TRUE(one_node || disk_set.disks[row[0].value()].node !=
                                disk_set.disks[row[1].value()].node);
    partners[row[0]].insert(row[1]);
    partners[row[1]].insert(row[0]);
  }
  ASSERT_EQ(partners.size(), disk_set.disks.size());
  for (const auto& [disk, others] : partners) EXPECT_GE(others.size(), 3);
}

TEST_P(EachMix, UsesNearlyAllTheSpeedWhileThereIsRoom) {
  DiskSet disk_set(GetParam().drives);
  while (disk_set.Fullness() < 0.01) ASSERT_TRUE(disk_set.Put(100));
  FullLoad load(disk_set);
  EXPECT_GT(load.Load(), GetParam().least_load);
  EXPECT_EQ(load.LateReads(), 0);
}

TEST_P(EachMix, AdmitsOnlyWhatPlaysOnceSpaceDecidesThePlacement) {
  DiskSet disk_set(GetParam().drives);
  while (disk_set.Fullness() < 0.7) ASSERT_TRUE(disk_set.Put(500));
  EXPECT_EQ(FullLoad(disk_set).LateReads(), 0);
  // Viewers may all watch the newest clips.
  disk_set.clips.erase(disk_set.clips.begin(), disk_set.clips.end() - 2);
  EXPECT_EQ(FullLoad(disk_set).LateReads(), 0);
}

TEST_P(EachMix, AdmitsOnlyWhatPlaysOfClipsThatWereSpreadEvenly) {
  for (const int copies : {2, 1}) {
    DiskSet disk_set(GetParam().drives);
    for (int clip = 0; clip < 4; ++clip) disk_set.Put(400, copies, true);
    EXPECT_EQ(FullLoad(disk_set).LateReads(), 0) << copies << " copies";
  }
}

TEST_P(EachMix, EndsStreamsOnlyForAMarkedSlowing) {
  DiskSet disk_set(GetParam().drives);
  while (disk_set.Fullness() < 0.05) ASSERT_TRUE(disk_set.Put(500));
  FullLoad load(disk_set);
  ASSERT_TRUE(disk_set.Put(500));
  for (DiskInfo& disk : disk_set.disks) disk.read_time *= 1.04;
  EXPECT_EQ(load.StreamsToEnd(), 0);
  for (DiskInfo& disk : disk_set.disks) disk.read_time *= 3;
  EXPECT_GT(load.StreamsToEnd(), 0);
}

TEST(MixedDisks, AVerySlowDiskTakesOnlyReadsThatItCanFinish) {
  for (const int read_ms : {64, 130, 400}) {
    for (const bool evenly : {false, true}) {
      DiskSet disk_set(
          OnNodes(0, 4, {{13, kBig}, {13, kBig}}, {{0, read_ms, kBig}}));
      ASSERT_TRUE(disk_set.Put(2000, 2, evenly));
      FullLoad load(disk_set);
      EXPECT_GT(load.Load(), 0.95);
      load.jumpy = true;
      EXPECT_EQ(load.LateReads(), 0) << read_ms << " ms";
    }
  }
}

TEST(MixedDisks, TheReserveCoversTheLossOfAnyNode) {
  for (uint32_t node = 0; node < 4; ++node) {
    DiskSet disk_set(OnNodes(1, 4, {{64, kBig}, {64, kBig}},
                             {{0, 13, 4 * kSmall}, {0, 13, 4 * kSmall}}));
    while (disk_set.Fullness() < 0.3) ASSERT_TRUE(disk_set.Put(500));
    FullLoad load(disk_set, Survive::kNode);
    // What two of the slow nodes carry.
    EXPECT_GE(load.viewers, 40);
    load.Lose(node);
    EXPECT_EQ(load.StreamsToEnd(), 0);
    EXPECT_EQ(load.LateReads(), 0) << node;
  }
}

TEST(MixedDisks, EmptyNewDisksCountOnlyOnceTheyHoldVideo) {
  DiskSet disk_set(OnNodes(0, 4, {{64, kBig}}));
  disk_set.Put(8000, 2, true);
  const uint64_t before = FullLoad(disk_set).viewers;
  for (uint32_t node = 0; node < 4; ++node) disk_set.Add({node, 64, kBig});
  FullLoad grown(disk_set);
  EXPECT_NEAR(static_cast<double>(grown.viewers), static_cast<double>(before),
              2);
  disk_set.Put(16000, 2, true);
  EXPECT_GT(FullLoad(disk_set).Load(), 0.95);
}

TEST(MixedDisks, DisksThatAreAlikeKeepPlainRoundRobin) {
  DiskSet disk_set(OnNodes(0, 2, {{13, kBig}, {17, kBig + kBig / 20}}));
  EXPECT_FALSE(disk_set.Put(100));
  EXPECT_EQ(FairShares(disk_set.disks), std::vector<double>(4, 1));
}

}  // namespace
}  // namespace segue
