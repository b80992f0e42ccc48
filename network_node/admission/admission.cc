#include "network_node/admission/admission.h"

#include <algorithm>
#include <deque>
#include <optional>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// However large the cache, viewers further apart than this do not share.
constexpr absl::Duration kMaxApart = absl::Seconds(5);

double RateOf(const Clip& clip) {
  return clip.record.summary().peak_bytes_per_second();
}

absl::Status NoCoordinator(const ScheduleLink& link) {
  return absl::UnavailableError(absl::StrCat(
      link.trouble(), ", so no new stream can be admitted; try again shortly"));
}

}  // namespace

struct Seat::Share {
  struct Question {
    ClipPtr clip;
    absl::Time origin;
  };

  StreamId id;
  absl::Duration mean_dwell;
  bool joinable = false;
  // Set once it has been admitted.
  std::optional<Terms> terms;
  // What it plays or, until it is admitted, will play.
  ClipPtr clip;
  absl::Time origin;
  std::optional<std::list<Share*>::iterator> listed;
  // Sent to the coordinator and not yet answered.
  std::deque<Question> questions;
  absl::flat_hash_set<Seat*> seated;
  std::list<Seat*> waiting;
  // Keeps it alive while callbacks run.
  bool busy = false;
};

Seat::~Seat() {
  seats_.StopWaiting(*this);
  seats_.Sit(*this, nullptr);
  --seats_.seats_;
}

void Seat::Move(const ClipPtr& clip, absl::Time origin,
                std::function<void(absl::Status)> done) {
  seats_.StopWaiting(*this);
  done_ = std::move(done);
  seats_.Move(*this, clip, origin);
}

StreamId Seat::stream() const { return share_->id; }
const Terms& Seat::terms() const { return *share_->terms; }

Seats::Seats(ScheduleLink& link, NodeStats& stats, int64_t cache_bytes,
             int64_t max_viewers)
    : link_(link),
      stats_(stats),
      cache_bytes_(cache_bytes),
      max_viewers_(max_viewers) {}

Seats::~Seats() = default;

std::unique_ptr<Seat> Seats::NewSeat(Seat::Options options) {
  ++seats_;
  return std::unique_ptr<Seat>(new Seat(*this, std::move(options)));
}

void Seats::Move(Seat& seat, const ClipPtr& clip, absl::Time origin) {
  Share* const own = seat.share_;
  if (own == nullptr && !closed_.ok()) return Answer(seat, closed_);
  if (own == nullptr && seats_ > max_viewers_) {
    return Answer(seat, absl::ResourceExhaustedError(absl::StrCat(
                            "this network node has buffers for ", max_viewers_,
                            " viewers and is full; try another")));
  }
  if (own != nullptr && own->seated.size() == 1 && own->waiting.empty()) {
    // Most jumps end here, without waiting for the coordinator.
    const bool covered =
        own->questions.empty() &&
        (own->clip->id() == clip->id() ||
         (own->terms->interchangeable && RateOf(*clip) <= RateOf(*own->clip) &&
          clip->layout.copies >= own->clip->layout.copies));
    if (!covered && link_.connected()) {
      Ask(*own, clip, origin);
      return Wait(seat, *own, clip, origin);
    }
    if (RateOf(*clip) < RateOf(*own->clip)) Tell(*own, *clip, true);
    Aim(*own, clip, origin);
    return Answer(seat, absl::OkStatus());
  }
  if (Share* const in_step =
          seat.options_.may_share ? FindInStep(*clip, origin) : nullptr) {
    if (!in_step->terms.has_value()) return Wait(seat, *in_step, clip, origin);
    Sit(seat, in_step);
    return Answer(seat, absl::OkStatus());
  }
  if (!link_.connected() && own == nullptr)
    return Answer(seat, NoCoordinator(link_));

  const StreamId id(next_stream_++);
  Share& share =
      *(shares_[id] = std::make_unique<Share>(
            Share{.id = id,
                  .mean_dwell = seat.options_.mean_dwell,
                  .joinable = seat.options_.may_share && cache_bytes_ > 0}));
  Aim(share, clip, origin);
  if (link_.connected()) {
    Ask(share, clip, origin);
    return Wait(seat, share, clip, origin);
  }
  // Viewers already admitted may jump while the coordinator is away.
  share.terms = own->terms;
  Sit(seat, &share);
  Answer(seat, absl::OkStatus());
}

Seat::Share* Seats::FindInStep(const Clip& clip, absl::Time origin) {
  const auto found = by_clip_.find(clip.id());
  if (!interchangeable_ || found == by_clip_.end()) return nullptr;
  // A block must outlast, in the cache, the gap between first and last viewer.
  const absl::Duration apart =
      std::min(kMaxApart, absl::Seconds(static_cast<double>(cache_bytes_) / 2 /
                                        std::max(bytes_per_second_, 1.0)));
  for (Share* share : found->second) {
    const bool leaving = share->terms.has_value() && !share->questions.empty();
    if (!leaving && absl::AbsDuration(share->origin - origin) <= apart) {
      return share;
    }
  }
  return nullptr;
}

void Seats::Ask(Share& share, const ClipPtr& clip, absl::Time origin) {
  share.questions.push_back({clip, origin});
  Tell(share, *clip, false);
}

void Seats::Tell(const Share& share, const Clip& clip, bool playing) {
  v1::ScheduleRequest::Admit& admit = *link_.Send().mutable_admit();
  admit.set_stream(share.id.value());
  admit.set_clip(clip.id().value());
  admit.set_mean_dwell_us(ToMicros(share.mean_dwell));
  admit.set_playing(playing);
}

// A null clip takes the share off the books.
void Seats::Aim(Share& share, const ClipPtr& clip, absl::Time origin) {
  if (share.listed.has_value()) {
    std::list<Share*>& list = by_clip_.at(share.clip->id());
    list.erase(*std::exchange(share.listed, std::nullopt));
    if (list.empty()) by_clip_.erase(share.clip->id());
    bytes_per_second_ -= RateOf(*share.clip);
  }
  share.clip = clip;
  share.origin = origin;
  if (clip != nullptr && share.joinable) {
    std::list<Share*>& list = by_clip_[clip->id()];
    share.listed = list.insert(list.begin(), &share);
    bytes_per_second_ += RateOf(*clip);
  }
}

void Seats::OnAdmission(const v1::ScheduleResponse::Admission& admission) {
  const auto found = shares_.find(StreamId(admission.stream()));
  if (found == shares_.end() || found->second->questions.empty()) return;
  Share& share = *found->second;
  const Share::Question question = std::move(share.questions.front());
  share.questions.pop_front();
  const absl::Status status = StatusIn(admission);
  if (status.ok()) {
    share.terms = {.opening = absl::Microseconds(admission.opening_us()),
                   .read_ahead = absl::Microseconds(admission.read_ahead_us()),
                   .policy_starts_play = admission.policy_starts_play(),
                   .interchangeable = admission.interchangeable()};
    interchangeable_ = admission.interchangeable();
    Aim(share, question.clip, question.origin);
  }
  if (share.questions.empty()) Settle(share, status);
}

// Answers all who wait for the share.
void Seats::Settle(Share& share, const absl::Status& status) {
  if (!share.terms.has_value()) Aim(share, nullptr, {});
  share.busy = true;
  while (!share.waiting.empty() && share.questions.empty()) {
    Seat& seat = *share.waiting.front();
    const ClipPtr clip = seat.awaited_clip_;
    StopWaiting(seat);
    const bool usable = seat.share_ == &share ||
                        (status.ok() && share.clip->id() == clip->id() &&
                         (interchangeable_ || share.seated.empty()));
    if (status.ok() && !usable) {
      Move(seat, clip, seat.awaited_origin_);
      continue;
    }
    if (status.ok()) Sit(seat, &share);
    Answer(seat, status);
  }
  share.busy = false;
  ReleaseIfEmpty(share);
}

void Seats::OnEnded(StreamId stream, const absl::Status& status) {
  const auto found = shares_.find(stream);
  if (found == shares_.end()) return;
  Share& share = *found->second;
  share.busy = true;
  for (Seat* seat : std::vector(share.seated.begin(), share.seated.end())) {
    if (!share.seated.contains(seat)) continue;
    if (const auto on_evicted = seat->options_.on_evicted) on_evicted(status);
  }
  share.busy = false;
  ReleaseIfEmpty(share);
}

void Seats::OnLinkChanged() {
  std::vector<StreamId> oldest_first;
  oldest_first.reserve(shares_.size());
  for (const auto& [id, share] : shares_) oldest_first.push_back(id);
  std::sort(oldest_first.begin(), oldest_first.end());
  for (StreamId id : oldest_first) {
    const auto found = shares_.find(id);
    if (found == shares_.end()) continue;
    Share& share = *found->second;
    if (link_.connected()) {
      Tell(share, *share.clip, true);
    } else if (!share.questions.empty()) {
      Aim(share, share.questions.back().clip, share.questions.back().origin);
      share.questions.clear();
      Settle(share,
             share.terms.has_value() ? absl::OkStatus() : NoCoordinator(link_));
    }
  }
}

void Seats::Sit(Seat& seat, Share* share) {
  Share* const before = std::exchange(seat.share_, share);
  if (before == share) return;
  stats_.streams += (share != nullptr ? 1 : 0) - (before != nullptr ? 1 : 0);
  if (share != nullptr) share->seated.insert(&seat);
  if (before != nullptr) {
    before->seated.erase(&seat);
    ReleaseIfEmpty(*before);
  }
}

void Seats::Wait(Seat& seat, Share& share, const ClipPtr& clip,
                 absl::Time origin) {
  seat.awaited_ = &share;
  seat.awaited_clip_ = clip;
  seat.awaited_origin_ = origin;
  share.waiting.push_back(&seat);
}

void Seats::StopWaiting(Seat& seat) {
  Share* const share = std::exchange(seat.awaited_, nullptr);
  if (share == nullptr) return;
  seat.awaited_clip_ = nullptr;
  share->waiting.erase(
      std::find(share->waiting.begin(), share->waiting.end(), &seat));
  ReleaseIfEmpty(*share);
}

void Seats::Answer(Seat& seat, const absl::Status& status) {
  if (absl::IsResourceExhausted(status)) ++stats_.refusals;
  std::exchange(seat.done_, nullptr)(status);
}

void Seats::ReleaseIfEmpty(Share& share) {
  if (share.busy || !share.seated.empty() || !share.waiting.empty()) return;
  const StreamId id = share.id;
  Aim(share, nullptr, {});
  link_.Send().set_release_stream(id.value());
  shares_.erase(id);
}

}  // namespace segue
