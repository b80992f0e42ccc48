#include "tools/sim/faults/fault_simulator.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "tools/sim/faults/checks.h"
#include "tools/sim/faults/cluster.h"
#include "tools/sim/faults/faults.h"
#include "tools/sim/faults/workloads.h"

namespace segue::faults {
namespace {

constexpr double kLoad = 0.6;
constexpr int kFirstClips = 5;
constexpr Nanos kRamp = 3 * kSecond;
constexpr Nanos kPlay = 40 * kSecond;
constexpr Nanos kLongestFault = 12 * kSecond;
constexpr Nanos kLongestRepair = 120 * kSecond;
// For the coordinator to trust a disk again.
constexpr Nanos kConvalescence = 5 * kSecond;

// Each with an even chance, and at least one.
template <typename T>
std::vector<T> SomeOf(absl::Span<const T> all, SeededRandom& random) {
  std::vector<T> some = {all[random.Below(std::ssize(all))]};
  for (const T& one : all) {
    if (random.Below(2) == 0) some.push_back(one);
  }
  return some;
}

class Run {
 public:
  Run(uint64_t seed, Flaw flaw) : world_(seed, flaw) {}

  Outcome Go() {
    world_.Log(
        one_at_a_time_ ? "runs with one fault at a time"
                       : "runs with overlapping faults",
        absl::StrCat("on ", nodes_, " nodes of ", disks_per_node_, " disks"));
    life_.Every(kSecond, [this] {
      Report(FindLoss(cluster_));
      cluster_.RecoverIfNeeded();
    });
    for (int clip = 0; clip < kFirstClips; ++clip) PutClip(cluster_);
    while (!cluster_.ledger.unfinished_puts.empty()) world_.RunFor(kSecond);
    Play();
    Settle();
    return world_.outcome();
  }

 private:
  void Play() {
    const double reads_per_second =
        nodes_ * disks_per_node_ /
        absl::ToDoubleSeconds(
            cluster_.options.disk_model.MeanReadTime(kDefaultBlockBytes));
    const auto viewers = static_cast<int>(
        kLoad * reads_per_second * kDefaultBlockBytes / kClipBytesPerSecond);
    for (int viewer = 0; viewer < viewers; ++viewer) {
      world_.After(kRamp * viewer / viewers,
                   [this] { cluster_.audience.Arrive(); });
    }
    if (one_at_a_time_) cluster_.audience.ForbidStalls();
    world_.RunFor(kRamp);

    Sometimes(SomeOf(AllWorkloads(), world_.random()),
              [this](Workload workload) {
                if (cluster_.serving()) workload(cluster_);
              });
    Sometimes(SomeOf(AllFaults(), world_.random()),
              [this](Fault fault) { Strike(fault); });
    world_.RunFor(kPlay);
    cluster_.audience.Leave();
  }

  // Every three seconds on average, applies one of `choices`.
  template <typename T, typename Apply>
  void Sometimes(const std::vector<T>& choices, Apply apply) {
    SeededRandom& random = world_.random();
    for (Nanos at = 0; at < kPlay;
         at += static_cast<Nanos>(random.Exponential() * 3 * kSecond)) {
      const T choice = choices[random.Below(std::ssize(choices))];
      world_.After(at, [apply, choice] { apply(choice); });
    }
  }

  void Strike(Fault fault) {
    if (one_at_a_time_ &&
        (faults_ > 0 || world_.now() < healthy_from_ ||
         !cluster_.books.whole() || (struck_ && FindShortfall(cluster_)))) {
      return;
    }
    const Action end = fault(cluster_);
    if (!end) return;
    ++faults_;
    struck_ = true;
    world_.After(world_.Between(100 * kMilli, kLongestFault), [this, end] {
      end();
      --faults_;
      healthy_from_ = world_.now() + kConvalescence;
    });
  }

  // Once the faults have ended, one scrub is all the help that it gets.
  void Settle() {
    const Nanos limit = world_.now() + kLongestRepair;
    bool scrubbed = false;
    std::optional<Violation> left =
        Violation{Promise::kFullRepair, "the cluster never came to rest"};
    while (left.has_value() && world_.now() < limit &&
           !world_.outcome().violation.has_value()) {
      world_.RunFor(kSecond);
      if (faults_ > 0 || !cluster_.books.whole()) continue;
      Coordinator& coordinator = *cluster_.coordinator;
      if (!std::exchange(scrubbed, true))
        coordinator.maintenance().scrubber.ScrubAll();
      if (auto shortfall = FindShortfall(cluster_)) {
        left = shortfall;
      } else if (auto leak = FindLeak(cluster_)) {
        left = leak;
      } else if (coordinator.idle()) {
        left.reset();
      }
    }
    Report(FindLoss(cluster_));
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
  int faults_ = 0;
  bool struck_ = false;
  Nanos healthy_from_ = 0;
  Lifetime life_{world_};
};

}  // namespace

Outcome Simulate(uint64_t seed, Flaw flaw) { return Run(seed, flaw).Go(); }

}  // namespace segue::faults
