#include "network_node/admission/admission.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/proto_conversions.h"

namespace segue {
namespace {

// However large the cache, viewers further apart than this do not share.
constexpr absl::Duration kMaxApart = absl::Seconds(5);

// A viewer who stated a short dwell, and then lets this many pass without a
// jump, is charged as an ordinary viewer.
constexpr int kIdleDwells = 10;

// How often the queue of new viewers is looked at while nobody leaves.
constexpr absl::Duration kPacePeriod = absl::Milliseconds(20);

// An exact jump counts as one more jump for this much preroll, which is about
// what a jump throws away.
constexpr absl::Duration kPrerollPerJump = absl::Milliseconds(2500);

ViewerCost CostOf(const Demand& demand) {
  const Clip& best =
      demand.best_rendition != nullptr ? *demand.best_rendition : *demand.clip;
  const int64_t audio_bytes =
      demand.audio == nullptr ? 0 : 2 * demand.audio->layout.read_bytes();
  return {demand.clip->reserved_bytes_per_second(),
          audio_bytes + ViewerBufferBytes(best.layout.read_bytes(),
                                          best.reserved_bytes_per_second())};
}

Reservation::Options Bounded(Reservation::Options options) {
  options.mean_dwell = std::max(options.mean_dwell, kShortestDwell);
  return options;
}

absl::Status NoCoordinator(const ScheduleLink& link) {
  return absl::UnavailableError(
      absl::StrCat(link.disconnection_reason(),
                   ", so no new stream can be admitted; try again shortly"));
}

}  // namespace

// A stream as the coordinator knows it, with the viewers that it serves.
struct AdmittedStream {
  StreamId id;
  absl::Duration mean_dwell;
  bool may_share = false;
  // Set once the coordinator has admitted it.
  std::optional<PolicyRules> rules;
  // What it plays or, until it is admitted, will play.
  Demand demand;
  // Its place in Admission::shareable_.
  std::optional<std::list<AdmittedStream*>::iterator> listed;
  // The demands that the coordinator has not yet answered for.
  std::deque<Demand> asked;
  std::vector<Reservation*> holders;
  std::vector<Reservation*> waiters;
};

Reservation::Reservation(Admission& admission, Options options)
    : admission_(admission),
      options_(Bounded(std::move(options))),
      allowance_(JumpLimiter::Allowance(options_.mean_dwell)),
      timer_(admission.loop_) {
  ++admission_.reservations_;
}

Reservation::~Reservation() {
  admission_.StopWaiting(*this);
  admission_.Hold(*this, nullptr);
  admission_.SettleCharge(*this);
  --admission_.reservations_;
}

void Reservation::Request(Demand demand, std::function<void(absl::Status)> done,
                          absl::Time not_before) {
  Cancel();
  demand_ = std::move(demand);
  done_ = request_lifetime_.Guard(std::move(done));
  timer_.Cancel();
  const absl::Time now = asked_at_ = MonotonicNow();
  // A request that replaces a waiting one takes over its turn. Its preroll is
  // charged to the turn after.
  if (held_ != nullptr && booked_for_ <= now) {
    booked_for_ = admission_.BookJump(*this, now);
  } else if (held_ != nullptr) {
    allowance_.Count(now, absl::FDivDuration(demand_.preroll, kPrerollPerJump));
  }
  const absl::Time begins = std::max(booked_for_, not_before);
  if (begins <= now) return admission_.Decide(*this);
  demand_.origin += begins - now;
  timer_.At(begins, [this] { admission_.Decide(*this); });
}

void Reservation::Cancel() {
  admission_.StopWaiting(*this);
  admission_.SettleCharge(*this);
  demand_ = {};
  answer_.reset();
  request_lifetime_.Reset();
  timer_.Cancel();
  admission_.WatchForIdleness(*this);
}

StreamId Reservation::stream() const { return held_->id; }
const PolicyRules& Reservation::rules() const { return *held_->rules; }

Admission::Admission(EventLoop& loop, ScheduleLink& link, NodeStats& stats,
                     int64_t cache_bytes, int64_t max_viewers,
                     int64_t buffer_bytes)
    : loop_(loop),
      link_(link),
      stats_(stats),
      cache_bytes_(cache_bytes),
      max_viewers_(max_viewers),
      budget_(buffer_bytes),
      pace_timer_(loop) {}

Admission::~Admission() = default;

void Admission::RefuseNewViewers(absl::Status reason) {
  closed_ = std::move(reason);
  while (!paced_.empty()) Answer(*paced_.begin()->second.reservation, closed_);
}

// Returns when the viewer's latest request may be decided.
absl::Time Admission::BookJump(Reservation& reservation, absl::Time now) {
  const double reads = reservation.rules().ReadsPerJump();
  // A viewer who jumps again gets its stated dwell back, if there is room.
  const absl::Duration stated = reservation.options_.mean_dwell;
  const double room =
      limiter_.spare_reads_per_second() - reads / absl::ToDoubleSeconds(stated);
  if (room >= 0 && SetDwell(reservation, stated)) {
    limiter_.set_spare_reads_per_second(room);
  }
  const absl::Time begins = limiter_.Book(
      reservation.allowance_, reads, now,
      1 + absl::FDivDuration(reservation.demand_.preroll, kPrerollPerJump));
  if (begins > now) ++stats_.slowed_jumps;
  return begins;
}

// Changes what the coordinator reserves for the viewer's jumps, unless other
// viewers have a say in that. Returns whether it did.
bool Admission::SetDwell(Reservation& reservation, absl::Duration dwell) {
  AdmittedStream& stream = *reservation.held_;
  if (stream.mean_dwell == dwell || stream.holders.size() > 1 ||
      !stream.asked.empty() || !stream.rules->ReservesForJumps()) {
    return false;
  }
  stream.mean_dwell = dwell;
  reservation.allowance_ = JumpLimiter::Allowance(dwell);
  SendAdmit(stream, stream.demand, /*playing=*/true);
  return true;
}

void Admission::WatchForIdleness(Reservation& reservation) {
  const absl::Duration stated = reservation.options_.mean_dwell;
  if (reservation.held_ == nullptr || stated >= kDefaultDwell) return;
  reservation.timer_.After(kIdleDwells * stated, [this, &reservation] {
    SetDwell(reservation, kDefaultDwell);
  });
}

// Answers the reservation's latest request, or makes it wait for its turn or
// for the coordinator.
void Admission::Decide(Reservation& reservation) {
  if (reservation.held_ == nullptr && !closed_.ok()) {
    return Answer(reservation, closed_);
  }
  const std::optional<absl::Status> charged = ChargeNode(reservation);
  if (!charged.has_value()) return;
  if (!charged->ok()) return Answer(reservation, *charged);
  FindStream(reservation);
}

// Charges the latest request to the node's budget. Returns nothing if it has to
// wait for its turn.
std::optional<absl::Status> Admission::ChargeNode(Reservation& reservation) {
  const absl::Time now = MonotonicNow();
  const ViewerCost cost = CostOf(reservation.demand_);
  if (budget_.admitted(reservation.viewer_)) {
    return budget_.Raise(reservation.viewer_, cost, now);
  }
  if (reservations_ > max_viewers_) {
    return absl::ResourceExhaustedError(
        absl::StrCat("this network node has buffers for ", max_viewers_,
                     " viewers and is full; try another"));
  }
  reservation.viewer_ = ViewerId(next_viewer_++);
  std::optional<absl::Status> answer = budget_.Admit(
      reservation.viewer_, cost, reservation.options_.patience, now);
  if (!answer.has_value()) {
    paced_[reservation.viewer_] = {&reservation, now};
    DecidePacedBy(now + kPacePeriod);
  }
  return answer;
}

// Once a request has ended, leaves the viewer charged only for what it plays.
void Admission::SettleCharge(Reservation& reservation) {
  if (reservation.viewer_ == ViewerId()) return;
  const absl::Time now = MonotonicNow();
  if (reservation.held_ != nullptr) {
    return budget_.Charge(reservation.viewer_, reservation.cost_, now);
  }
  const ViewerId viewer = std::exchange(reservation.viewer_, {});
  if (budget_.admitted(viewer)) DecidePacedBy(now);
  budget_.Release(viewer, now);
  paced_.erase(viewer);
}

void Admission::DecidePacedBy(absl::Time time) {
  if (paced_.empty() || pace_timer_due_ <= time) return;
  pace_timer_due_ = time;
  pace_timer_.At(time, [this] { DecidePaced(); });
}

void Admission::DecidePaced() {
  pace_timer_due_ = absl::InfiniteFuture();
  const absl::Time now = MonotonicNow();
  while (const auto decision = budget_.NextDecision(MonotonicNow())) {
    const Paced paced = paced_.extract(decision->viewer).mapped();
    if (decision->status.ok()) {
      paced.reservation->demand_.origin += now - paced.since;
      FindStream(*paced.reservation);
    } else {
      Answer(*paced.reservation, decision->status);
    }
  }
  DecidePacedBy(now + kPacePeriod);
}

// Finds the disk time for a request that the node has room for.
void Admission::FindStream(Reservation& reservation) {
  const Demand& demand = reservation.demand_;
  AdmittedStream* const own = reservation.held_;
  if (own != nullptr && own->holders.size() == 1 && own->waiters.empty()) {
    // The reservation suffices for most jumps, which then do not wait for the
    // coordinator.
    const bool covered =
        own->asked.empty() && own->rules->Covers(own->demand, demand);
    if (!covered && link_.connected()) return Ask(*own, reservation);
    if (demand.bytes_per_second() < own->demand.bytes_per_second()) {
      SendAdmit(*own, demand, /*playing=*/true);
    }
    SetPosition(*own, demand);
    return Answer(reservation, absl::OkStatus());
  }
  const bool may_share = reservation.options_.may_share && cache_bytes_ > 0;
  if (AdmittedStream* const shared =
          may_share ? FindShareable(demand) : nullptr) {
    if (!shared->rules.has_value()) {
      reservation.awaited_ = shared;
      return shared->waiters.push_back(&reservation);
    }
    Hold(reservation, shared);
    return Answer(reservation, absl::OkStatus());
  }
  if (!link_.connected() && own == nullptr) {
    return Answer(reservation, NoCoordinator(link_));
  }

  const StreamId id(next_stream_++);
  AdmittedStream& stream =
      *(streams_[id] = std::make_unique<AdmittedStream>(
            AdmittedStream{id, reservation.options_.mean_dwell, may_share}));
  SetPosition(stream, demand);
  if (link_.connected()) return Ask(stream, reservation);
  // Viewers already admitted may jump while the coordinator is away.
  stream.rules = own->rules;
  Hold(reservation, &stream);
  Answer(reservation, absl::OkStatus());
}

AdmittedStream* Admission::FindShareable(const Demand& demand) {
  const auto found = shareable_.find(demand.clip->id());
  if (!sharing_allowed_ || demand.scans || found == shareable_.end())
    return nullptr;
  // A block must stay in the cache from the first viewer until the last.
  const absl::Duration apart =
      std::min(kMaxApart, absl::Seconds(static_cast<double>(cache_bytes_) / 2 /
                                        std::max(bytes_per_second_, 1.0)));
  for (AdmittedStream* stream : found->second) {
    const bool leaving = stream->rules.has_value() && !stream->asked.empty();
    if (!leaving && !stream->demand.scans &&
        stream->demand.SameRendition(demand) &&
        absl::AbsDuration(stream->demand.origin - demand.origin) <= apart) {
      return stream;
    }
  }
  return nullptr;
}

void Admission::Ask(AdmittedStream& stream, Reservation& reservation) {
  stream.asked.push_back(reservation.demand_);
  reservation.awaited_ = &stream;
  stream.waiters.push_back(&reservation);
  SendAdmit(stream, reservation.demand_, /*playing=*/false);
}

// The coordinator takes note of a stream that is `playing`, and does not
// answer.
void Admission::SendAdmit(const AdmittedStream& stream, const Demand& demand,
                          bool playing) {
  v1::ScheduleRequest::Admit& admit = *link_.Send().mutable_admit();
  admit.set_stream(stream.id.value());
  admit.set_clip(demand.clip->id().value());
  admit.set_rendition(demand.clip->rendition);
  admit.set_audio_track(demand.audio_track);
  admit.set_long_reads(!demand.scans);
  admit.set_range_bytes(demand.range_bytes);
  admit.set_mean_dwell_us(ToMicros(stream.mean_dwell));
  admit.set_playing(playing);
  admit.set_jumping(std::ranges::any_of(
      stream.waiters,
      [](const Reservation* waiter) { return waiter->held_ != nullptr; }));
  if (playing || admit.jumping() || stream.waiters.empty()) return;
  const Reservation& first = *stream.waiters.front();
  if (first.options_.patience <= absl::ZeroDuration()) return;
  admit.set_patience_us(std::max<int64_t>(
      1, ToMicros(first.asked_at_ + first.options_.patience - MonotonicNow())));
}

// With a null clip, no other viewer can find the stream any more.
void Admission::SetPosition(AdmittedStream& stream, Demand demand) {
  if (stream.listed.has_value()) {
    const Clip& clip = *stream.demand.clip;
    std::list<AdmittedStream*>& list = shareable_.at(clip.id());
    list.erase(*std::exchange(stream.listed, std::nullopt));
    if (list.empty()) shareable_.erase(clip.id());
    bytes_per_second_ -= clip.reserved_bytes_per_second();
  }
  stream.demand = std::move(demand);
  if (stream.demand.clip != nullptr && stream.may_share) {
    const Clip& clip = *stream.demand.clip;
    std::list<AdmittedStream*>& list = shareable_[clip.id()];
    stream.listed = list.insert(list.begin(), &stream);
    bytes_per_second_ += clip.reserved_bytes_per_second();
  }
}

void Admission::OnAnswer(const v1::ScheduleResponse::Admission& answer) {
  const auto found = streams_.find(StreamId(answer.stream()));
  if (found == streams_.end() || found->second->asked.empty()) return;
  AdmittedStream& stream = *found->second;
  const absl::Status status = StatusIn(answer);
  const absl::Duration start_in = absl::Microseconds(answer.start_in_us());
  if (status.ok()) {
    stream.rules =
        PolicyRules({.opening = absl::Microseconds(answer.opening_us()),
                     .read_ahead = absl::Microseconds(answer.read_ahead_us()),
                     .policy_starts_play = answer.policy_starts_play(),
                     .interchangeable = answer.interchangeable(),
                     .long_reads = answer.long_reads(),
                     .reads_per_jump = answer.reads_per_jump()});
    sharing_allowed_ = stream.rules->MaySkipBlocks();
    stream.asked.front().origin += start_in;
    SetPosition(stream, stream.asked.front());
  }
  stream.asked.pop_front();
  if (stream.asked.empty()) AnswerWaiters(stream, status, start_in);
}

void Admission::AnswerWaiters(AdmittedStream& stream,
                              const absl::Status& status,
                              absl::Duration start_in) {
  if (!stream.rules.has_value()) SetPosition(stream, {});
  for (Reservation* reservation : std::exchange(stream.waiters, {})) {
    reservation->awaited_ = nullptr;
    // A viewer who hoped to share the stream may find that it cannot.
    if (status.ok() && reservation->held_ != &stream &&
        (!stream.demand.SameRendition(reservation->demand_) ||
         !(sharing_allowed_ || stream.holders.empty()))) {
      Decide(*reservation);
      continue;
    }
    if (status.ok()) Hold(*reservation, &stream);
    if (start_in <= absl::ZeroDuration()) {
      Answer(*reservation, status);
      continue;
    }
    reservation->timer_.After(start_in, [this, reservation] {
      Answer(*reservation, absl::OkStatus());
    });
  }
  ReleaseIfUnused(stream);
}

void Admission::OnEnded(StreamId id, const absl::Status& status) {
  const auto found = streams_.find(id);
  if (found == streams_.end()) return;
  AdmittedStream& stream = *found->second;
  stream.may_share = false;
  SetPosition(stream, stream.demand);
  for (const Reservation* holder : stream.holders) {
    loop_.Post(holder->lifetime_.Guard(
        std::bind_front(holder->options_.on_evicted, status)));
  }
}

void Admission::OnLinkChanged() {
  std::vector<StreamId> oldest_first;
  oldest_first.reserve(streams_.size());
  for (const auto& [id, stream] : streams_) oldest_first.push_back(id);
  std::sort(oldest_first.begin(), oldest_first.end());
  for (StreamId id : oldest_first) {
    const auto found = streams_.find(id);
    if (found == streams_.end()) continue;
    AdmittedStream& stream = *found->second;
    if (link_.connected()) {
      SendAdmit(stream, stream.demand, /*playing=*/true);
    } else if (!stream.asked.empty()) {
      SetPosition(stream, stream.asked.back());
      stream.asked.clear();
      AnswerWaiters(stream, stream.rules.has_value() ? absl::OkStatus()
                                                     : NoCoordinator(link_));
    }
  }
}

void Admission::Answer(Reservation& reservation, const absl::Status& status) {
  if (absl::IsResourceExhausted(status)) ++stats_.refusals;
  if (status.ok()) reservation.cost_ = CostOf(reservation.demand_);
  SettleCharge(reservation);
  reservation.demand_ = {};
  reservation.answer_ = status;
  WatchForIdleness(reservation);
  loop_.Post(std::bind_front(std::exchange(reservation.done_, {}), status));
}

// Lets go of the stream that the reservation held before, if any.
void Admission::Hold(Reservation& reservation, AdmittedStream* stream) {
  AdmittedStream* const before = std::exchange(reservation.held_, stream);
  if (before == stream) return;
  stats_.streams += (stream != nullptr ? 1 : 0) - (before != nullptr ? 1 : 0);
  if (stream != nullptr) stream->holders.push_back(&reservation);
  if (before != nullptr) {
    std::erase(before->holders, &reservation);
    ReleaseIfUnused(*before);
  }
}

void Admission::StopWaiting(Reservation& reservation) {
  AdmittedStream* const stream = std::exchange(reservation.awaited_, nullptr);
  if (stream == nullptr) return;
  std::erase(stream->waiters, &reservation);
  ReleaseIfUnused(*stream);
}

void Admission::ReleaseIfUnused(AdmittedStream& stream) {
  if (!stream.holders.empty() || !stream.waiters.empty()) return;
  const StreamId id = stream.id;
  SetPosition(stream, {});
  link_.Send().set_release_stream(id.value());
  streams_.erase(id);
}

}  // namespace segue
