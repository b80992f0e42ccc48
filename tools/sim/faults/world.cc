#include "tools/sim/faults/world.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace segue::faults {

void World::After(Nanos delay, Action action) {
  events_.push_back(
      {now_ + std::max<Nanos>(delay, 0), ++events_made_, std::move(action)});
  std::push_heap(events_.begin(), events_.end());
}

void World::RunFor(Nanos span) {
  const Nanos end = now_ + span;
  while (!outcome_.violation.has_value() && !events_.empty() &&
         events_.front().at <= end) {
    std::pop_heap(events_.begin(), events_.end());
    const Event event = std::move(events_.back());
    events_.pop_back();
    now_ = event.at;
    event.action();
  }
  now_ = end;
}

void World::Log(const std::string& kind, absl::string_view detail) {
  Count(kind);
  outcome_.history.push_back(
      Stamp(absl::StrCat(kind, detail.empty() ? "" : " ", detail)));
  for (const char letter : outcome_.history.back()) Digest(letter);
}

// FNV-1a, a word at a time.
void World::Digest(uint64_t value) {
  outcome_.digest = (outcome_.digest ^ value) * 0x100000001b3;
}

void World::Violate(Promise promise, absl::string_view message) {
  if (outcome_.violation.has_value()) return;
  outcome_.violation = {promise, Stamp(message)};
}

std::string World::Stamp(absl::string_view text) const {
  return absl::StrFormat("%.3f s: %s", static_cast<double>(now_) / kSecond,
                         text);
}

void Lifetime::Every(Nanos period, const Action& action) const {
  After(period, [this, period, action] {
    Every(period, action);
    action();
  });
}

}  // namespace segue::faults
