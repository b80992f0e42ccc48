// Tests the papers' policies on traffic that the simulator never makes: short
// clips of many rates, jumps into a block, queued clips, pauses, lost disks and
// late timers.
#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <random>

#include "absl/algorithm/container.h"
#include "absl/strings/match.h"
#include "coordinator/scheduling/policy_registry.h"

namespace segue {
namespace {

constexpr int kDisks = 6;
constexpr int64_t kBlock = kDefaultBlockBytes;
constexpr double kBaseRate = 200 * 1024;

struct Clip {
  std::shared_ptr<const Layout> layout;
  double bytes_per_second = 0;
};

// Network nodes that keep to common/model/stream_contract.h, with disks that
// take no time.
class Traffic {
 public:
  Traffic(const std::string& name, const char* drive, uint64_t seed)
      : random_(seed),
        policy_(MakePolicy(
                    {.name = name, .disk_model = LoadDiskModel(drive).value()})
                    .value()) {
    for (int disk = 0; disk < kDisks; ++disk) {
      disks_.push_back({DiskId(disk), NodeId(disk / 2)});
      SetDisk(disk, true);
    }
  }

  Clip MakeClip(int64_t bytes, double bytes_per_second) {
    return {std::make_shared<Layout>(
                PlaceClip(policy_->DefaultLayout(), bytes, disks_, random_())
                    .value()),
            bytes_per_second};
  }

  void SetDisk(int disk, bool available) {
    lost_ = available ? -1 : disk;
    policy_->SetDisk(
        {DiskId(disk), NodeId(disk / 2), absl::Milliseconds(64), available},
        now_);
    for (StreamId id : policy_->StreamsToEnd())
      Stop(static_cast<int>(id.value()));
  }

  // Adds a disk that holds no clip and soon becomes unavailable.
  void AddSpareDisk(int number, bool available) {
    for (bool state : {available, false}) {
      policy_->SetDisk(
          {DiskId(kDisks + number), NodeId(0), absl::Milliseconds(64), state},
          now_);
    }
  }

  // `skipped` is the share of the first block that lies before the target.
  bool Play(int number, const Clip& clip, int64_t block, double skipped = 0) {
    const bool jump = viewers_.contains(number);
    const absl::StatusOr<StreamContract> contract = Admit(number, clip);
    if (!contract.ok()) return false;
    Pause(number);
    Viewer& viewer = viewers_[number] = {
        .contract = *contract, .clip = clip, .offset = block * kBlock};
    for (; viewer.offset < clip.layout->bytes &&
           viewer.wanted <= contract->opening;
         skipped = 0) {
      WantNext(number, jump ? Urgency::kUrgent : Urgency::kStart, now_,
               skipped);
    }
    return true;
  }
  void Queue(int number, const Clip& clip) {
    if (viewers_.contains(number)) viewers_[number].next = clip;
  }
  void Pause(int number) {
    if (!viewers_.contains(number)) return;
    for (const Want& want : viewers_[number].wants)
      policy_->Cancel(want.id, now_);
    viewers_[number] = {};
  }
  void Stop(int number) {
    Pause(number);
    if (viewers_.erase(number) > 0) policy_->Release(StreamId(number), now_);
  }

  void Run(absl::Duration time) {
    for (const absl::Time end = now_ + time; now_ < end;) {
      for (auto& [number, viewer] : viewers_) ReadAhead(number, viewer);
      std::vector<Grant> grants;
      policy_->Advance(now_, grants);
      for (const Grant& grant : grants) TakeGrant(grant);
      ASSERT_GT(policy_->NextWakeup(), now_);
      now_ = std::min(policy_->NextWakeup(), now_ + absl::Milliseconds(20)) +
             absl::Microseconds(Below(3000));
    }
  }

  int64_t Below(int64_t count) {
    return static_cast<int64_t>(random_() % count);
  }
  Policy& policy() { return *policy_; }
  int64_t granted_bytes() const { return granted_bytes_; }
  int64_t late_grants() const { return late_grants_; }
  // Counts the viewers who still wait for a grant, or to be told when to play.
  int64_t Unserved() const {
    return absl::c_count_if(viewers_, [](const auto& entry) {
      const Viewer& viewer = entry.second;
      return !viewer.wants.empty() || (viewer.clip.layout && !viewer.origin);
    });
  }

 private:
  struct Viewer {
    StreamContract contract;
    Clip clip;
    std::optional<Clip> next;
    int64_t offset = 0;
    absl::Duration wanted;
    std::optional<absl::Time> origin;
    // Cut down to what is not yet granted.
    std::deque<Want> wants;
  };

  absl::StatusOr<StreamContract> Admit(int number, const Clip& clip) {
    absl::StatusOr<StreamContract> contract = policy_->Admit(
        {StreamId(number), clip.layout, clip.bytes_per_second}, now_);
    EXPECT_TRUE(contract.ok() || absl::IsResourceExhausted(contract.status()));
    return contract;
  }

  void WantNext(int number, Urgency urgency, absl::Time origin,
                double skipped = 0) {
    Viewer& viewer = viewers_[number];
    const int64_t length =
        std::min(kBlock, viewer.clip.layout->bytes - viewer.offset);
    Want want{.id = ReadId(++wants_),
              .stream = StreamId(number),
              .urgency = urgency,
              .layout = viewer.clip.layout,
              .offset = viewer.offset,
              .length = length,
              .play_time = origin + viewer.wanted,
              .play_length = absl::Seconds(length * (1 - skipped) /
                                           viewer.clip.bytes_per_second)};
    for (const Copy& copy : want.layout->Locate(want.offset, length)) {
      if (static_cast<int>(copy.disk.value()) != lost_)
        want.copies.push_back(copy);
    }
    viewer.offset += length;
    viewer.wanted += want.play_length;
    viewer.wants.push_back(want);
    policy_->Add(want, now_);
  }

  void ReadAhead(int number, Viewer& viewer) {
    while (viewer.origin && *viewer.origin <= now_ &&
           *viewer.origin + viewer.wanted - viewer.contract.read_ahead <=
               now_) {
      if (viewer.offset >= viewer.clip.layout->bytes) {
        const std::optional<Clip> next =
            std::exchange(viewer.next, std::nullopt);
        if (!next.has_value() || !Admit(number, *next).ok()) return;
        viewer.clip = *next;
        viewer.offset = 0;
      }
      WantNext(number, Urgency::kTimed, *viewer.origin);
    }
  }

  void TakeGrant(const Grant& grant) {
    Viewer& viewer = viewers_.at(static_cast<int>(grant.stream.value()));
    auto want = absl::c_find_if(
        viewer.wants, [&](const Want& w) { return w.id == grant.read; });
    ASSERT_NE(want, viewer.wants.end());
    const std::shared_ptr<const Layout> layout = want->layout;
    EXPECT_NE(grant.copy.disk.value(), lost_);
    EXPECT_TRUE(absl::c_any_of(
        layout->Locate(grant.offset, grant.length), [&](Copy copy) {
          return copy.disk == grant.copy.disk && copy.chunk == grant.copy.chunk;
        }));
    if (want->urgency == Urgency::kTimed && want->play_time < now_)
      ++late_grants_;
    for (int64_t offset = grant.offset, end = offset + grant.length;
         offset < end;) {
      ASSERT_TRUE(want != viewer.wants.end() && want->layout == layout &&
                  want->offset == offset);
      const int64_t bytes = std::min(end - offset, want->length);
      offset = want->offset += bytes;
      if ((want->length -= bytes) == 0) want = viewer.wants.erase(want);
    }
    if (grant.start_play.has_value()) {
      EXPECT_FALSE(viewer.origin.has_value());
      viewer.origin = grant.start_play;
    }
    granted_bytes_ += grant.length;
    policy_->Done(grant, now_);
  }

  std::mt19937_64 random_;
  std::unique_ptr<Policy> policy_;
  std::vector<DiskLocation> disks_;
  int lost_ = -1;
  absl::Time now_ = absl::FromUnixSeconds(1000);
  std::map<int, Viewer> viewers_;
  uint64_t wants_ = 0;
  int64_t granted_bytes_ = 0;
  int64_t late_grants_ = 0;
};

class PaperPolicy : public testing::TestWithParam<const char*> {};

INSTANTIATE_TEST_SUITE_P(All, PaperPolicy,
                         testing::Values("reddy", "2db", "bubbleup",
                                         "fixed-stretch", "sweep", "gss",
                                         "adaptive-cycle"));

TEST_P(PaperPolicy, KeepsTheContractAndServesEveryWant) {
  uint64_t seed = 0;
  for (const char* drive : {"reddy", "barracuda", "deskstar", "hdd", "none"}) {
    SCOPED_TRACE(drive);
    Traffic traffic(GetParam(), drive, ++seed);
    const int64_t room = traffic.policy().HeadroomFor(kBaseRate).streams;
    std::vector<Clip> clips;
    for (double speed : {0.4, 1.0, 1.0, 1.0, 2.0, 3.5}) {
      clips.push_back(
          traffic.MakeClip(1 + traffic.Below(14 * kBlock), speed * kBaseRate));
    }
    for (int event = 0; event < 300; ++event) {
      const auto viewer = static_cast<int>(1 + traffic.Below(12));
      const Clip& clip = clips[traffic.Below(std::ssize(clips))];
      const int64_t kind = traffic.Below(10);
      if (kind < 5) {
        traffic.Play(viewer, clip, traffic.Below(clip.layout->bytes) / kBlock,
                     traffic.Below(4) / 4.0);
      } else if (kind < 8) {
        traffic.Queue(viewer, clip);
      } else if (kind == 8) {
        traffic.Pause(viewer);
      } else {
        traffic.Stop(viewer);
      }
      if (event % 50 == 20) traffic.SetDisk(event / 50, false);
      if (event % 100 == 99) traffic.AddSpareDisk(event / 100, event != 199);
      if (event % 50 == 40) traffic.SetDisk(event / 50, true);
      traffic.Run(
          absl::Milliseconds(traffic.Below(4) == 0 ? 0 : traffic.Below(600)));
      traffic.policy().View(8);
    }
    traffic.Run(absl::Seconds(120));
    EXPECT_EQ(traffic.Unserved(), 0);
    for (int viewer = 1; viewer <= 12; ++viewer) traffic.Stop(viewer);
    traffic.Run(absl::Seconds(10));
    EXPECT_EQ(traffic.policy().HeadroomFor(kBaseRate).streams, room);
    EXPECT_EQ(traffic.policy().NextWakeup(), absl::InfiniteFuture());
  }
}

TEST_P(PaperPolicy, IsNeverLateForQueuedClipsOfAnyRate) {
  for (uint64_t seed = 1; seed <= 3; ++seed) {
    Traffic traffic(GetParam(), "reddy", seed);
    int64_t bytes = 0;
    int viewer = 0;
    for (double first : {0.5, 1.0, 2.0}) {
      for (double second : {0.5, 1.0, 2.0}) {
        const Clip clip = traffic.MakeClip(10 * kBlock + traffic.Below(kBlock),
                                           first * kBaseRate);
        const Clip next = traffic.MakeClip(10 * kBlock, second * kBaseRate);
        ASSERT_TRUE(traffic.Play(++viewer, clip, 0, traffic.Below(10) / 10.0));
        traffic.Queue(viewer, next);
        bytes += clip.layout->bytes + next.layout->bytes;
        traffic.Run(absl::Milliseconds(traffic.Below(500)));
      }
    }
    traffic.Run(absl::Seconds(70));
    EXPECT_EQ(traffic.granted_bytes(), bytes);
    EXPECT_EQ(traffic.late_grants(), 0) << "seed " << seed;
  }
}

TEST_P(PaperPolicy, RefusesWhenFullAndEndsTheExcessAfterALoss) {
  Traffic traffic(GetParam(), "reddy", 1);
  std::vector<Clip> clips;
  while (clips.size() < 30)
    clips.push_back(traffic.MakeClip(9 * kBlock, kBaseRate));
  const int64_t room = traffic.policy().HeadroomFor(kBaseRate).streams;
  int admitted = 0;
  for (int viewer = 1; viewer <= 3 * room; ++viewer) {
    admitted += traffic.Play(viewer, clips[viewer % clips.size()], 0) ? 1 : 0;
  }
  EXPECT_EQ(admitted, room);
  traffic.policy().SetDisk(
      {DiskId(0), NodeId(0), absl::Milliseconds(64), false},
      absl::FromUnixSeconds(1000));
  EXPECT_EQ(traffic.policy().StreamsToEnd().size(), room / kDisks);
}

TEST(Registry, NamesWhatIsWrong) {
  const auto error = [](const char* policy, const char* setting,
                        const char* value) {
    return MakePolicy({.name = policy,
                       .disk_model = LoadDiskModel("reddy").value(),
                       .settings = {{setting, value}}})
        .status()
        .ToString();
  };
  for (const auto& [policy, setting, value, cause] :
       std::vector<std::array<const char*, 4>>{
           {"elevator", "streams", "1", "choose from segue"},
           {"sweep", "streams", "26", "the limit is 25"},
           {"sweep", "streams", "2.5", "--streams"},
           {"sweep", "colour", "red", "--colour"},
           {"gss", "groups", "21", "more than the 20 streams"},
           {"2db", "cushion", "20", "leaves none"},
           {"bubbleup", "trade", "1", "--fast-scans"},
           {"reddy", "slack", "17", "frame's 20 slots"},
           {"reddy", "rate", "20Mbps", "fewer than 2 slots"}}) {
    const std::string text = error(policy, setting, value);
    EXPECT_TRUE(absl::StrContains(text, cause)) << text;
  }
}

TEST(SingleDiskPolicy, SaysHowToStoreAClipThatIsStriped) {
  const auto policy = MakePolicy(
      {.name = "sweep", .disk_model = LoadDiskModel("reddy").value()});
  const absl::Status status =
      (*policy)
          ->Admit(
              {StreamId(1),
               Traffic("reddy", "reddy", 1).MakeClip(9 * kBlock, 1).layout, 1},
              absl::UnixEpoch())
          .status();
  EXPECT_TRUE(absl::StrContains(status.message(), "--layout one-disk"))
      << status;
}

}  // namespace
}  // namespace segue
