#include "tools/bench/compare/meter.h"

#include <algorithm>
#include <utility>

namespace segue::compare {

int64_t Meter::OnRequest(Place place, absl::Time now) {
  const Wait wait{requests_++, place, now};
  if (ended_) {
    Fail(wait, now);
  } else {
    if (!waiting() && now > due_.value_or(now)) ++tally_.stalls;
    waits_.push_back(wait);
  }
  return wait.request;
}

void Meter::OnRun(int64_t request) {
  for (const Wait& wait : waits_) {
    if (wait.request != request) continue;
    run_ = request;
    place_ = wait.place;
    check_ = {};
    due_.reset();
  }
}

void Meter::OnBytes(absl::string_view bytes, absl::Time now) {
  while (!bytes.empty() && !ended_) {
    check_.Take(bytes);
    for (Wait& wait : waits_) {
      if (wait.request <= run_ && check_.held() >= kFirstFrameBytes) {
        wait.first_frame = wait.first_frame.value_or(now - wait.since);
      }
    }
    if (check_.whole()) OnWholeBlock(now);
  }
}

void Meter::OnWholeBlock(absl::Time now) {
  ++tally_.blocks;
  if (!check_.Matches(library_, place_)) ++tally_.corrupt_blocks;
  check_ = {};
  if (++place_.block == library_.blocks_per_clip()) place_ = {next_clip_, 0};
  // After a jump is sent, nobody is watching the old run.
  if (!waiting() && now > due_.value_or(now)) ++tally_.stalls;
  due_ = std::max(now, due_.value_or(now)) + kBlockPlayTime;
  for (; waiting() && waits_.front().request <= run_; waits_.pop_front()) {
    const Wait& wait = waits_.front();
    if (wait.request == 0) continue;
    tally_.whole_block.push_back(now - wait.since);
    tally_.first_frame.push_back(wait.first_frame.value_or(now - wait.since));
  }
}

void Meter::OnRefused(int64_t request, const absl::Status& why,
                      absl::Time now) {
  if (request == 0) return OnEnd(why, now);
  tally_.jump_failure.Update(why);
  const auto wait = std::ranges::find(waits_, request, &Wait::request);
  if (wait == waits_.end()) return;
  Fail(*wait, now);
  waits_.erase(wait);
}

void Meter::OnEnd(const absl::Status& why, absl::Time now) {
  if (std::exchange(ended_, true)) return;
  refused_ = run_ < 0;
  (refused_ ? tally_.refusal : tally_.ending).Update(why);
  if (refused_) {
    ++tally_.refused;
  } else if (!why.ok() || now > due_.value_or(absl::InfinitePast())) {
    ++tally_.stalls;
    tally_.ended += why.ok() ? 0 : 1;
  }
  for (const Wait& wait : std::exchange(waits_, {})) Fail(wait, now);
}

void Meter::Fail(const Wait& wait, absl::Time now) {
  if (wait.request == 0) return;
  ++tally_.failed_jumps;
  const absl::Duration waited = std::max(kFailedJump, now - wait.since);
  tally_.whole_block.push_back(waited);
  tally_.first_frame.push_back(waited);
}

}  // namespace segue::compare
