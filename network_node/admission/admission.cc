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

struct Reservation::AdmittedStream {
  struct Question {
    ClipPtr clip;
    absl::Time origin;
  };

  StreamId id;
  absl::Duration mean_dwell;
  bool joinable = false;
  // Set once it has been admitted.
  std::optional<StreamContract> contract;
  // What it plays or, until it is admitted, will play.
  ClipPtr clip;
  absl::Time origin;
  std::optional<std::list<AdmittedStream*>::iterator> listed;
  // Sent to the coordinator and not yet answered.
  std::deque<Question> questions;
  absl::flat_hash_set<Reservation*> seated;
  std::list<Reservation*> waiting;
  // Keeps it alive while callbacks run.
  bool busy = false;
};

Reservation::~Reservation() {
  admission_.StopWaiting(*this);
  admission_.Sit(*this, nullptr);
  --admission_.reservations_;
}

void Reservation::Move(const ClipPtr& clip, absl::Time origin,
                       std::function<void(absl::Status)> done) {
  admission_.StopWaiting(*this);
  done_ = std::move(done);
  admission_.Move(*this, clip, origin);
}

StreamId Reservation::stream() const { return share_->id; }
const StreamContract& Reservation::contract() const {
  return *share_->contract;
}

Admission::Admission(ScheduleLink& link, NodeStats& stats, int64_t cache_bytes,
                     int64_t max_viewers)
    : link_(link),
      stats_(stats),
      cache_bytes_(cache_bytes),
      max_viewers_(max_viewers) {}

Admission::~Admission() = default;

std::unique_ptr<Reservation> Admission::NewReservation(
    Reservation::Options options) {
  ++reservations_;
  return std::unique_ptr<Reservation>(
      new Reservation(*this, std::move(options)));
}

void Admission::Move(Reservation& reservation, const ClipPtr& clip,
                     absl::Time origin) {
  AdmittedStream* const own = reservation.share_;
  if (own == nullptr && !closed_.ok()) return Answer(reservation, closed_);
  if (own == nullptr && reservations_ > max_viewers_) {
    return Answer(reservation,
                  absl::ResourceExhaustedError(absl::StrCat(
                      "this network node has buffers for ", max_viewers_,
                      " viewers and is full; try another")));
  }
  if (own != nullptr && own->seated.size() == 1 && own->waiting.empty()) {
    // Most jumps end here, without waiting for the coordinator.
    const bool covered = own->questions.empty() &&
                         (own->clip->id() == clip->id() ||
                          (own->contract->interchangeable &&
                           RateOf(*clip) <= RateOf(*own->clip) &&
                           clip->layout.copies >= own->clip->layout.copies));
    if (!covered && link_.connected()) {
      Ask(*own, clip, origin);
      return Wait(reservation, *own, clip, origin);
    }
    if (RateOf(*clip) < RateOf(*own->clip)) Tell(*own, *clip, true);
    Aim(*own, clip, origin);
    return Answer(reservation, absl::OkStatus());
  }
  if (AdmittedStream* const in_step = reservation.options_.may_share
                                          ? FindInStep(*clip, origin)
                                          : nullptr) {
    if (!in_step->contract.has_value())
      return Wait(reservation, *in_step, clip, origin);
    Sit(reservation, in_step);
    return Answer(reservation, absl::OkStatus());
  }
  if (!link_.connected() && own == nullptr)
    return Answer(reservation, NoCoordinator(link_));

  const StreamId id(next_stream_++);
  AdmittedStream& share =
      *(shares_[id] = std::make_unique<AdmittedStream>(AdmittedStream{
            .id = id,
            .mean_dwell = reservation.options_.mean_dwell,
            .joinable = reservation.options_.may_share && cache_bytes_ > 0}));
  Aim(share, clip, origin);
  if (link_.connected()) {
    Ask(share, clip, origin);
    return Wait(reservation, share, clip, origin);
  }
  // Viewers already admitted may jump while the coordinator is away.
  share.contract = own->contract;
  Sit(reservation, &share);
  Answer(reservation, absl::OkStatus());
}

Reservation::AdmittedStream* Admission::FindInStep(const Clip& clip,
                                                   absl::Time origin) {
  const auto found = by_clip_.find(clip.id());
  if (!interchangeable_ || found == by_clip_.end()) return nullptr;
  // A block must outlast, in the cache, the gap between first and last viewer.
  const absl::Duration apart =
      std::min(kMaxApart, absl::Seconds(static_cast<double>(cache_bytes_) / 2 /
                                        std::max(bytes_per_second_, 1.0)));
  for (AdmittedStream* share : found->second) {
    const bool leaving =
        share->contract.has_value() && !share->questions.empty();
    if (!leaving && absl::AbsDuration(share->origin - origin) <= apart) {
      return share;
    }
  }
  return nullptr;
}

void Admission::Ask(AdmittedStream& share, const ClipPtr& clip,
                    absl::Time origin) {
  share.questions.push_back({clip, origin});
  Tell(share, *clip, false);
}

void Admission::Tell(const AdmittedStream& share, const Clip& clip,
                     bool playing) {
  v1::ScheduleRequest::Admit& admit = *link_.Send().mutable_admit();
  admit.set_stream(share.id.value());
  admit.set_clip(clip.id().value());
  admit.set_mean_dwell_us(ToMicros(share.mean_dwell));
  admit.set_playing(playing);
}

// A null clip takes the share off the books.
void Admission::Aim(AdmittedStream& share, const ClipPtr& clip,
                    absl::Time origin) {
  if (share.listed.has_value()) {
    std::list<AdmittedStream*>& list = by_clip_.at(share.clip->id());
    list.erase(*std::exchange(share.listed, std::nullopt));
    if (list.empty()) by_clip_.erase(share.clip->id());
    bytes_per_second_ -= RateOf(*share.clip);
  }
  share.clip = clip;
  share.origin = origin;
  if (clip != nullptr && share.joinable) {
    std::list<AdmittedStream*>& list = by_clip_[clip->id()];
    share.listed = list.insert(list.begin(), &share);
    bytes_per_second_ += RateOf(*clip);
  }
}

void Admission::OnAdmission(const v1::ScheduleResponse::Admission& admission) {
  const auto found = shares_.find(StreamId(admission.stream()));
  if (found == shares_.end() || found->second->questions.empty()) return;
  AdmittedStream& share = *found->second;
  const AdmittedStream::Question question = std::move(share.questions.front());
  share.questions.pop_front();
  const absl::Status status = StatusIn(admission);
  if (status.ok()) {
    share.contract = {
        .opening = absl::Microseconds(admission.opening_us()),
        .read_ahead = absl::Microseconds(admission.read_ahead_us()),
        .policy_starts_play = admission.policy_starts_play(),
        .interchangeable = admission.interchangeable()};
    interchangeable_ = admission.interchangeable();
    Aim(share, question.clip, question.origin);
  }
  if (share.questions.empty()) Settle(share, status);
}

// Answers all who wait for the share.
void Admission::Settle(AdmittedStream& share, const absl::Status& status) {
  if (!share.contract.has_value()) Aim(share, nullptr, {});
  share.busy = true;
  while (!share.waiting.empty() && share.questions.empty()) {
    Reservation& reservation = *share.waiting.front();
    const ClipPtr clip = reservation.awaited_clip_;
    StopWaiting(reservation);
    const bool usable = reservation.share_ == &share ||
                        (status.ok() && share.clip->id() == clip->id() &&
                         (interchangeable_ || share.seated.empty()));
    if (status.ok() && !usable) {
      Move(reservation, clip, reservation.awaited_origin_);
      continue;
    }
    if (status.ok()) Sit(reservation, &share);
    Answer(reservation, status);
  }
  share.busy = false;
  ReleaseIfEmpty(share);
}

void Admission::OnEnded(StreamId stream, const absl::Status& status) {
  const auto found = shares_.find(stream);
  if (found == shares_.end()) return;
  AdmittedStream& share = *found->second;
  share.busy = true;
  for (Reservation* reservation :
       std::vector(share.seated.begin(), share.seated.end())) {
    if (!share.seated.contains(reservation)) continue;
    if (const auto on_evicted = reservation->options_.on_evicted)
      on_evicted(status);
  }
  share.busy = false;
  ReleaseIfEmpty(share);
}

void Admission::OnLinkChanged() {
  std::vector<StreamId> oldest_first;
  oldest_first.reserve(shares_.size());
  for (const auto& [id, share] : shares_) oldest_first.push_back(id);
  std::sort(oldest_first.begin(), oldest_first.end());
  for (StreamId id : oldest_first) {
    const auto found = shares_.find(id);
    if (found == shares_.end()) continue;
    AdmittedStream& share = *found->second;
    if (link_.connected()) {
      Tell(share, *share.clip, true);
    } else if (!share.questions.empty()) {
      Aim(share, share.questions.back().clip, share.questions.back().origin);
      share.questions.clear();
      Settle(share, share.contract.has_value() ? absl::OkStatus()
                                               : NoCoordinator(link_));
    }
  }
}

void Admission::Sit(Reservation& reservation, AdmittedStream* share) {
  AdmittedStream* const before = std::exchange(reservation.share_, share);
  if (before == share) return;
  stats_.streams += (share != nullptr ? 1 : 0) - (before != nullptr ? 1 : 0);
  if (share != nullptr) share->seated.insert(&reservation);
  if (before != nullptr) {
    before->seated.erase(&reservation);
    ReleaseIfEmpty(*before);
  }
}

void Admission::Wait(Reservation& reservation, AdmittedStream& share,
                     const ClipPtr& clip, absl::Time origin) {
  reservation.awaited_ = &share;
  reservation.awaited_clip_ = clip;
  reservation.awaited_origin_ = origin;
  share.waiting.push_back(&reservation);
}

void Admission::StopWaiting(Reservation& reservation) {
  AdmittedStream* const share = std::exchange(reservation.awaited_, nullptr);
  if (share == nullptr) return;
  reservation.awaited_clip_ = nullptr;
  share->waiting.erase(
      std::find(share->waiting.begin(), share->waiting.end(), &reservation));
  ReleaseIfEmpty(*share);
}

void Admission::Answer(Reservation& reservation, const absl::Status& status) {
  if (absl::IsResourceExhausted(status)) ++stats_.refusals;
  std::exchange(reservation.done_, nullptr)(status);
}

void Admission::ReleaseIfEmpty(AdmittedStream& share) {
  if (share.busy || !share.seated.empty() || !share.waiting.empty()) return;
  const StreamId id = share.id;
  Aim(share, nullptr, {});
  link_.Send().set_release_stream(id.value());
  shares_.erase(id);
}

}  // namespace segue
