// The virtual time, random numbers and record of one run.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/runtime/environment.h"
#include "tools/sim/faults/fault_simulator.h"
#include "tools/sim/seeded_random.h"

namespace segue::faults {

using Action = std::function<void()>;

class World {
 public:
  World(uint64_t seed, Flaw flaw) : random_(seed), flaw_(flaw) {}

  absl::Time now() const { return now_; }
  SeededRandom& random() { return random_; }
  absl::Duration Between(absl::Duration least, absl::Duration most) {
    return least + (most - least) * random_.Uniform();
  }
  bool Has(Flaw flaw) const { return flaw_ == flaw; }

  // Actions that are due together run in the order in which they were added.
  void At(absl::Time when, Action action);
  void After(absl::Duration delay, Action action);
  // Stops early at a violation.
  void RunFor(absl::Duration span);

  // Counts an event of this kind, and adds it to the history.
  void Log(const std::string& kind, absl::string_view detail = "");
  void Count(const std::string& kind, int64_t count = 1) {
    outcome_.counts[kind] += count;
  }
  void Digest(uint64_t value);
  void Violate(Promise promise, absl::string_view message);
  const Outcome& outcome() const { return outcome_; }

 private:
  static constexpr absl::Time kStart = absl::FromUnixSeconds(1'000'000);

  std::string Stamp(absl::string_view text) const;

  SeededRandom random_;
  const Flaw flaw_;
  absl::Time now_ = kStart;
  std::multimap<absl::Time, Action> events_;
  Outcome outcome_;
};

// The environment of event loops that freeze and thaw together.
class Process final : public Environment {
 public:
  Process(World& world, rpc::Network& network)
      : world_(world), network_(network) {}

  bool frozen() const { return frozen_; }
  // Like SIGSTOP and SIGCONT: work that falls due in between runs afterwards.
  void SetFrozen(bool frozen);

  absl::Time Now() const override { return world_.now(); }
  void Schedule(absl::Time when, Action work) override;
  uint64_t RandomBits() override { return world_.random().Bits(); }
  void Log(bool warning, absl::string_view event,
           absl::string_view fields) override;
  rpc::Network& network() override { return network_; }

 private:
  World& world_;
  rpc::Network& network_;
  bool frozen_ = false;
  std::vector<Action> backlog_;
};

}  // namespace segue::faults
