// Makes a simulation's viewers come, jump and go, as its workload says.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "tools/sim/seeded_random.h"
#include "tools/sim/simulated_cluster.h"

namespace segue {

using Clips = std::vector<std::shared_ptr<const Layout>>;

struct Library {
  // The hot ones come first.
  Clips clips;
  // The length of each.
  int64_t blocks = 0;
};

// Returns how many of the scenario's clips are hot.
int CountHotClips(const Scenario& scenario);

class Audience {
 public:
  // The arguments outlive it, and it outlives the cluster's last run.
  Audience(const Scenario& scenario, SimulatedCluster& cluster,
           const Library& library, int viewers, SeededRandom& random,
           Outcome& outcome);
  Audience(const Audience&) = delete;
  Audience& operator=(const Audience&) = delete;

  // Returns once all who were admitted play. Fails if none was.
  absl::Status Arrive(Nanos period);
  // Makes the measured transitions, until `end` at the latest.
  void Churn(Nanos interval, Nanos end);
  // So that the longest waits are not the ones left out.
  void AwaitStarts(Nanos step);

 private:
  using Target = SimulatedCluster::Target;

  // It draws its numbers in the order of tools/bench/load_generator.cc.
  struct BenchViewer {
    SeededRandom random;
    // The clips that it has queued.
    std::array<int64_t, 2> queued = {};
  };

  std::shared_ptr<const Layout> RandomClip();
  std::shared_ptr<const Layout> NextClip(int viewer);
  Target NewTarget(bool measured);
  Target BenchTarget(int viewer, bool measured);

  absl::Status Start(int viewer, const Target& target);
  void Count(const absl::Status& transition);
  bool GoesOn(Nanos end) const;
  std::optional<int> Pick();
  void Jump();
  void JumpAsTheBench(Nanos end);
  std::vector<int> Leave(int count);
  void Restart(const std::vector<int>& viewers);

  const Scenario& scenario_;
  SimulatedCluster& cluster_;
  const Library& library_;
  const int viewers_;
  SeededRandom& random_;
  Outcome& outcome_;
  // Empty under the other workloads.
  std::vector<BenchViewer> bench_;
};

}  // namespace segue
