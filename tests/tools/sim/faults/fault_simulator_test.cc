#include "tools/sim/faults/fault_simulator.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "absl/synchronization/mutex.h"

namespace segue::faults {
namespace {

constexpr uint64_t kSeeds = 50;

class FaultSimulatorTest : public testing::Test {
 protected:
  // Debian's abseil otherwise searches for deadlocks at every lock, which takes
  // longer than the simulation.
  FaultSimulatorTest() {
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  }
};

TEST_F(FaultSimulatorTest, KeepsEveryPromiseThroughEveryWorkloadAndFault) {
  const std::vector<const char*> kinds = {"runs with one fault at a time",
                                          "runs with overlapping faults",
                                          "blocks played",
                                          "put done",
                                          "put failed",
                                          "rm",
                                          "add disk",
                                          "drained",
                                          "rebalance",
                                          "copies",
                                          "scrub",
                                          "kill node",
                                          "freeze node",
                                          "wipe node",
                                          "slow disk",
                                          "rot disk",
                                          "kill coordinator",
                                          "lose catalog",
                                          "swap paths",
                                          "vanish disk",
                                          "blank machines",
                                          "duplicate name",
                                          "recover",
                                          "unfinished puts freed",
                                          "failovers",
                                          "bad copies found",
                                          "blocks copied"};
  std::map<std::string, int64_t> counts;
  const auto is_missing = [&counts](const char* kind) {
    return counts[kind] == 0;
  };
  // The rarest faults may need a few more seeds.
  for (uint64_t seed = 1;
       seed <= (std::ranges::any_of(kinds, is_missing) ? 3 * kSeeds : kSeeds);
       ++seed) {
    const Outcome outcome = Simulate(seed);
    EXPECT_EQ(outcome.violation.value_or(Violation()).message, "")
        << "segue sim-faults --runs 1 --verbose --seed " << seed;
    for (const auto& [kind, count] : outcome.counts) counts[kind] += count;
  }
  for (const char* kind : kinds) EXPECT_GT(counts[kind], 0) << kind;
  EXPECT_EQ(counts["streams refused"], 0);
}

// In this run the coordinator dies while the network node is fetching the new
// layout of a clip, which an open stream then needs.
TEST_F(FaultSimulatorTest, AStreamFindsMovedReplicasWithoutTheCoordinator) {
  EXPECT_EQ(Simulate(5999).violation.value_or(Violation()).message, "");
}

TEST_F(FaultSimulatorTest, ASeedReplaysExactly) {
  uint64_t previous = 0;
  for (uint64_t seed = 1; seed <= 5; ++seed) {
    const Outcome outcome = Simulate(seed);
    EXPECT_TRUE(Simulate(seed) == outcome) << seed;
    EXPECT_NE(outcome.digest, std::exchange(previous, outcome.digest));
  }
}

std::optional<uint64_t> FirstSeedToBreak(Promise promise, Flaw flaw) {
  for (uint64_t seed = 1; seed <= 4 * kSeeds; ++seed) {
    const std::optional<Violation> found = Simulate(seed, flaw).violation;
    if (found.has_value() && found->promise == promise) return seed;
  }
  return std::nullopt;
}

TEST_F(FaultSimulatorTest, EachCheckCatchesAMissingSafeguardAndReplaysIt) {
  for (const auto& [flaw, promise] :
       {std::pair(Flaw::kNoChecksums, Promise::kRightBytes),
        std::pair(Flaw::kDropsTooMuch, Promise::kNothingLost),
        std::pair(Flaw::kForgetsRemovals, Promise::kRemovedStaysRemoved),
        std::pair(Flaw::kStaleLayouts, Promise::kGrantsFollowCatalog),
        std::pair(Flaw::kNoFailover, Promise::kNoStall),
        std::pair(Flaw::kNoRepair, Promise::kFullRepair),
        std::pair(Flaw::kNoGarbageCollector, Promise::kNoLeak)}) {
    SCOPED_TRACE(static_cast<int>(flaw));
    const uint64_t seed = FirstSeedToBreak(promise, flaw).value_or(0);
    ASSERT_NE(seed, 0);
    EXPECT_TRUE(Simulate(seed, flaw) == Simulate(seed, flaw));
    EXPECT_FALSE(Simulate(seed).violation.has_value());
  }
}

}  // namespace
}  // namespace segue::faults
