// Virtual time, chance and the record of one run.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "tools/sim/faults/fault_simulator.h"
#include "tools/sim/nanos.h"
#include "tools/sim/seeded_random.h"

namespace segue::faults {

inline constexpr Nanos kMilli = 1'000'000;
inline constexpr Nanos kSecond = 1000 * kMilli;
// For a message between two processes.
inline constexpr Nanos kHop = 200'000;

using Action = std::function<void()>;

class World {
 public:
  World(uint64_t seed, Flaw flaw) : random_(seed), flaw_(flaw) {}

  Nanos now() const { return now_; }
  absl::Time time() const { return absl::FromUnixNanos(now_); }
  SeededRandom& random() { return random_; }
  Nanos Between(Nanos least, Nanos most) {
    return least + random_.Below(most - least);
  }
  bool Has(Flaw flaw) const { return flaw_ == flaw; }

  // Actions that are due together run in the order in which they were added.
  void After(Nanos delay, Action action);
  // Stops early at a violation.
  void RunFor(Nanos span);

  // Counts an event of this kind, and adds it to the history.
  void Log(const std::string& kind, absl::string_view detail = "");
  void Count(const std::string& kind, int64_t count = 1) {
    outcome_.counts[kind] += count;
  }
  void Digest(uint64_t value);
  void Violate(Promise promise, absl::string_view message);
  const Outcome& outcome() const { return outcome_; }

 private:
  struct Event {
    Nanos at = 0;
    int64_t order = 0;
    Action action;

    bool operator<(const Event& other) const {
      return std::pair(at, order) > std::pair(other.at, other.order);
    }
  };

  std::string Stamp(absl::string_view text) const;

  SeededRandom random_;
  const Flaw flaw_;
  Nanos now_ = 0;
  // A heap.
  std::vector<Event> events_;
  int64_t events_made_ = 0;
  Outcome outcome_;
};

// A process's timers and callbacks, which end with this object.
class Lifetime {
 public:
  explicit Lifetime(World& world) : world_(world) {}

  std::weak_ptr<void> watch() const { return token_; }
  template <typename Callback>
  auto Guard(Callback callback) const {
    return [alive = watch(), callback = std::move(callback)](auto&&... args) {
      if (!alive.expired()) callback(args...);
    };
  }
  void After(Nanos delay, Action action) const {
    world_.After(delay, Guard(std::move(action)));
  }
  void Every(Nanos period, const Action& action) const;

 private:
  World& world_;
  const std::shared_ptr<void> token_ = std::make_shared<char>();
};

}  // namespace segue::faults
