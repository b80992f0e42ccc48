#include "tools/sim/faults/world.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace segue::faults {

void World::At(absl::Time when, Action action) {
  events_.emplace(std::max(when, now_), std::move(action));
}

void World::After(absl::Duration delay, Action action) {
  At(now_ + delay, std::move(action));
}

void World::RunFor(absl::Duration span) {
  const absl::Time end = now_ + span;
  while (!outcome_.violation.has_value() && !events_.empty() &&
         events_.begin()->first <= end) {
    const auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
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
  return absl::StrFormat("%.3f s: %s", absl::ToDoubleSeconds(now_ - kStart),
                         text);
}

void Process::SetFrozen(bool frozen) {
  frozen_ = frozen;
  for (Action& work : std::exchange(backlog_, {})) {
    Schedule(Now(), std::move(work));
  }
}

void Process::Schedule(absl::Time when, Action work) {
  world_.At(when, [this, work = std::move(work)] {
    if (frozen_) return backlog_.push_back(work);
    const Scope scope(*this);
    work();
  });
}

void Process::Log(bool warning, absl::string_view event,
                  absl::string_view fields) {
  if (warning) world_.Log(absl::StrCat("warnings: ", event), fields);
}

}  // namespace segue::faults
