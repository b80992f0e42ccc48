#include "tools/sim/faults/fault_simulator.h"

#include <list>
#include <utility>

#include "absl/strings/str_cat.h"
#include "tools/sim/faults/checks.h"
#include "tools/sim/faults/cluster.h"
#include "tools/sim/faults/faults.h"
#include "tools/sim/faults/viewer.h"
#include "tools/sim/faults/workloads.h"

namespace segue::faults {
namespace {

constexpr double kLoad = 0.6;
constexpr size_t kFirstClips = 5;
constexpr absl::Duration kSecond = absl::Seconds(1);
constexpr absl::Duration kRamp = absl::Seconds(3);
constexpr absl::Duration kPlay = absl::Seconds(40);
constexpr absl::Duration kLongestFault = absl::Seconds(12);
constexpr absl::Duration kLongestRepair = absl::Seconds(120);
// The time that the coordinator needs to trust a disk again.
constexpr absl::Duration kTimeBetweenFaults = absl::Seconds(5);

class Run {
 public:
  Run(uint64_t seed, Flaw flaw) : world_(seed, flaw) {}

  Outcome Go() {
    world_.Log(
        one_at_a_time_ ? "runs with one fault at a time"
                       : "runs with overlapping faults",
        absl::StrCat("on ", nodes_, " nodes of ", disks_per_node_, " disks"));
    cluster_.faults_may_overlap = !one_at_a_time_;
    CheckGrants(cluster_);
    EverySecond();
    world_.RunFor(kSecond);
    for (size_t clip = 0; clip < kFirstClips; ++clip) PutClip(cluster_);
    while (!cluster_.uploads.empty() && !failed()) world_.RunFor(kSecond);
    if (cluster_.stored.size() < kFirstClips) {
      world_.Violate(Promise::kPutsSucceed, "a put failed without any fault");
    }
    Play();
    Settle();
    return world_.outcome();
  }

 private:
  bool failed() const { return world_.outcome().violation.has_value(); }

  void EverySecond() {
    Report(FindLoss(cluster_));
    if (cluster_.NodesOut() > 0) {
      cluster_.Command<v1::GetStatusResponse>(
          v1::GetStatusRequest(), [this](const auto& status) {
            if (status.ok()) Report(FindUnnoticedOutage(cluster_, *status));
          });
    }
    RecoverIfNeeded(cluster_);
    world_.After(kSecond, [this] { EverySecond(); });
  }

  void Play() {
    const double reads_per_second =
        nodes_ * disks_per_node_ /
        absl::ToDoubleSeconds(cluster_.options.policy.disk_model.MeanReadTime(
            kDefaultBlockBytes));
    const auto count = static_cast<int>(
        kLoad * reads_per_second * kDefaultBlockBytes / kClipBytesPerSecond);
    std::list<Viewer> viewers;
    for (int viewer = 0; viewer < count; ++viewer) {
      viewers.emplace_back(cluster_, network_node_, one_at_a_time_);
      world_.RunFor(kRamp / count);
    }
    Sometimes(AllWorkloads(), [this](Workload workload) {
      if (cluster_.serving()) workload(cluster_);
    });
    Sometimes(AllFaults(), [this](Fault fault) { Strike(fault); });
    world_.RunFor(kPlay);
    world_.Count("failovers", network_node_.stats.failovers);
  }

  // Picks each of `all` with an even chance, and at least one. Then applies one
  // of those every three seconds on average.
  template <typename T, typename Apply>
  void Sometimes(absl::Span<const T> all, Apply apply) {
    std::vector<T> some = {cluster_.AnyOf(all)};
    for (const T& one : all) {
      if (world_.random().Below(2) == 0) some.push_back(one);
    }
    for (absl::Duration at = kSecond / 10; at < kPlay;
         at += 3 * kSecond * world_.random().Exponential()) {
      world_.After(at, [apply, one = cluster_.AnyOf(some)] { apply(one); });
    }
  }

  void Strike(Fault fault) {
    if (one_at_a_time_ &&
        (faults_ > 0 || world_.now() < healthy_from_ ||
         !cluster_.catalog_complete || (struck_ && FindShortfall(cluster_)))) {
      return;
    }
    const Action end = fault(cluster_);
    if (!end) return;
    ++faults_;
    struck_ = true;
    world_.After(world_.Between(kSecond / 10, kLongestFault), [this, end] {
      end();
      --faults_;
      healthy_from_ = world_.now() + kTimeBetweenFaults;
    });
  }

  // Once the faults have ended, the cluster gets one scrub and no other help.
  void Settle() {
    const absl::Time limit = world_.now() + kLongestRepair;
    bool scrubbed = false;
    std::optional<Violation> left;
    while (world_.now() < limit && !failed()) {
      left = Violation{Promise::kFullRepair, "the cluster never came to rest"};
      world_.RunFor(kSecond);
      if (faults_ > 0 || cluster_.NodesOut() > 0 ||
          !cluster_.catalog_complete) {
        continue;
      }
      if (!std::exchange(scrubbed, true)) Scrub(cluster_);
      if (auto shortfall = FindShortfall(cluster_)) {
        left = shortfall;
      } else if (auto leak = FindLeak(cluster_)) {
        left = leak;
      } else if (at_rest_) {
        return Report(FindLoss(cluster_));
      }
      cluster_.Command<v1::GetStatusResponse>(
          v1::GetStatusRequest(), [this](const auto& status) {
            at_rest_ = status.ok() && status->repair().pending_blocks() == 0 &&
                       !status->repair().rebalancing() &&
                       status->repair().scrubbing_disks() == 0;
          });
    }
    Report(left);
  }

  void Report(const std::optional<Violation>& found) {
    if (found.has_value()) world_.Violate(found->promise, found->message);
  }

  World world_;
  const int nodes_ = 4 + static_cast<int>(world_.random().Below(2));
  const int disks_per_node_ = 2 + static_cast<int>(world_.random().Below(3));
  const bool one_at_a_time_ = world_.random().Below(2) == 0;
  Cluster cluster_{world_, nodes_, disks_per_node_};
  EventLoop network_loop_;
  NodeContext network_node_{
      network_loop_, {.coordinator = kCoordinatorAddress, .cache_bytes = 0}};
  int faults_ = 0;
  bool struck_ = false;
  absl::Time healthy_from_;
  // Whether the latest status showed no scrub, repair or rebalancing.
  bool at_rest_ = false;
};

}  // namespace

Outcome Simulate(uint64_t seed, Flaw flaw) { return Run(seed, flaw).Go(); }

}  // namespace segue::faults
