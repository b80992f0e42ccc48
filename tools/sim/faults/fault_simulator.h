// Runs workloads and faults against the real coordinator, uploader and network
// node, in virtual time. docs/internals/testing.md says what is simulated.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace segue::faults {

// What every run is checked for.
enum class Promise {
  kRightBytes,
  kPutsSucceed,
  kNothingLost,
  kRemovedStaysRemoved,
  kGrantsFollowCatalog,
  kNoStall,
  kFullRepair,
  kNoLeak,
  kOutagesNoticed,
};

// A safeguard to leave out, which shows that the checks can fail.
enum class Flaw {
  kNone,
  kNoChecksums,
  kDropsTooMuch,
  kForgetsRemovals,
  kStaleLayouts,
  kNoFailover,
  kNoRepair,
  kNoGarbageCollector,
};

struct Violation {
  Promise promise = Promise::kRightBytes;
  // "12.345 s: what happened"
  std::string message;

  bool operator==(const Violation&) const = default;
};

struct Outcome {
  // The first; the run ends there.
  std::optional<Violation> violation;
  // Each fault, command and warning, with its time.
  std::vector<std::string> history;
  // How often each kind of thing happened.
  std::map<std::string, int64_t> counts;
  // Of the history, and of the time of every read and write.
  uint64_t digest = 0;

  bool operator==(const Outcome&) const = default;
};

// The seed alone decides the cluster, the workloads, the faults and the result.
Outcome Simulate(uint64_t seed, Flaw flaw = Flaw::kNone);

}  // namespace segue::faults
