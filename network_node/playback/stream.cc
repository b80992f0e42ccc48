#include "network_node/playback/stream.h"

#include <algorithm>

namespace segue {
namespace {

// A fragment leaves this long before it plays: enough to cross a network, and
// little enough that a jump has not much to discard.
constexpr absl::Duration kSendLead = absl::Milliseconds(500);
constexpr int64_t kMaxBacklogBytes = 512 * 1024;
constexpr absl::Duration kMaxBlocked = absl::Seconds(30);
constexpr absl::Duration kMaxRest = absl::Minutes(10);
constexpr size_t kMaxQueued = 64;

absl::Status Overtaken() {
  return absl::AbortedError("a later jump took its place");
}

absl::Status TooFast() {
  return absl::ResourceExhaustedError(
      "a stream may jump at most 10 times a second; slow down");
}

// Play can begin only at a block or a keyframe.
bool CanResumeAfter(const Piece& piece, Format format) {
  return format == Format::kBlocks || piece.speed != 1 ||
         piece.clip->index.IsKeyframe(piece.fragment + 1);
}

}  // namespace

bool Stream::IsRateLimit(const absl::Status& status) {
  return status == TooFast();
}

Stream::Stream(NodeContext& context, const Options& options)
    : context_(context),
      options_(options),
      reservation_(context.admission.NewReservation(
          {.mean_dwell = options.mean_dwell,
           .may_share = !options.bypass_cache,
           .on_evicted = [this](const absl::Status& why) { End(why); }})),
      ahead_(context.fetcher, options.format, options.bypass_cache,
             [this] { Pump(); }),
      splicer_(options.player),
      timer_(context.loop) {}

Stream::~Stream() = default;

void Stream::Open(uint64_t request_id, const Cue& cue, Accepted done) {
  Switch(request_id, cue, Urgency::kStart, std::move(done));
}

void Stream::Attach(Sink& sink) {
  sink_ = &sink;
  started_at_ = MonotonicNow();
  if (ended_.ok()) return Pump();
  timer_.After(absl::ZeroDuration(), [this] { sink_->OnEnd(ended_); });
}

void Stream::OnDrained() {
  if (blocked_since_.has_value()) Pump();
}

void Stream::Jump(uint64_t request_id, const Cue& cue, Accepted done) {
  if (const absl::Status allowed = CheckRequest(); !allowed.ok()) {
    return done(allowed);
  }
  ++context_.stats.jumps;
  if (sink_ != nullptr && !jumped_at_.has_value()) jumped_at_ = MonotonicNow();
  Switch(request_id, cue, Urgency::kUrgent, std::move(done));
}

void Stream::SetSpeed(uint64_t request_id, int speed, Accepted done) {
  Cue cue{.speed = speed};
  if (place_.has_value()) {
    const absl::Duration past_it =
        ahead_.started() ? MonotonicNow() - ahead_.When(place_->play_time)
                         : absl::ZeroDuration();
    cue.clip = place_->clip->record.name();
    cue.at = std::clamp(place_->clip_time + past_it * place_->speed,
                        absl::ZeroDuration(),
                        place_->clip->index.duration() - absl::Microseconds(1));
  } else if (opened_ && ended_.ok()) {
    const Piece& first = ahead_.empty() ? cursor_->next() : ahead_.head().piece;
    cue.clip = first.clip->record.name();
    cue.at = first.clip_time;
  }
  Jump(request_id, cue, std::move(done));
}

void Stream::Queue(uint64_t request_id, const Cue& cue, Done done) {
  if (!ended_.ok()) return done(ended_);
  if (queue_.size() >= kMaxQueued) {
    return done(absl::ResourceExhaustedError("64 clips are queued already"));
  }
  queue_.push_back({request_id, ++serials_});
  Plan(cue, [this, serial = serials_,
             done = std::move(done)](absl::StatusOr<FragmentCursor> cursor) {
    const auto queued =
        std::find_if(queue_.begin(), queue_.end(),
                     [serial](const Queued& q) { return q.serial == serial; });
    if (queued == queue_.end()) return done(Overtaken());
    const absl::Status status = cursor.status();
    if (status.ok()) {
      queued->cursor = *std::move(cursor);
    } else {
      queue_.erase(queued);
    }
    done(status);
    Pump();
  });
}

void Stream::Pause() {
  if (!ended_.ok() || std::exchange(paused_, true)) return;
  ahead_.Rewind(Urgency::kStart);
  Pump();
}

void Stream::Resume() {
  if (!ended_.ok() || !std::exchange(paused_, false)) return;
  if (ahead_.empty() && cursor_.has_value() && !cursor_->done()) {
    ahead_.Append(cursor_->Take(), std::exchange(unannounced_request_, {}));
  }
  if (ahead_.empty() || switching_) return Pump();
  // Those that it shared reads with have played on.
  admitting_ = true;
  const Piece& piece = ahead_.head().piece;
  reservation_->Move(piece.clip, MonotonicNow() - piece.clip_time,
                     [this](const absl::Status& status) {
                       admitting_ = false;
                       status.ok() ? Pump() : End(status);
                     });
}

absl::Status Stream::CheckRequest() {
  if (!ended_.ok()) return ended_;
  if (!opened_)
    return absl::FailedPreconditionError("the stream is not open yet");
  const absl::Time now = MonotonicNow();
  if (now < requests_.next()) return TooFast();
  requests_.Count(now);
  return absl::OkStatus();
}

absl::Status Stream::CheckSpeed(int speed) const {
  if (speed == 1 || !opened_ || reservation_->contract().interchangeable) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "this cluster's policy reads clips only in order; jump instead of "
      "scanning");
}

void Stream::Plan(const Cue& cue,
                  std::function<void(absl::StatusOr<FragmentCursor>)> done) {
  if (const absl::Status allowed = CheckSpeed(cue.speed); !allowed.ok()) {
    return done(allowed);
  }
  context_.clip_cache.Find(
      cue.clip, lifetime_.Guard([this, cue, done = std::move(done)](
                                    const absl::StatusOr<ClipPtr>& clip) {
        if (!clip.ok()) return done(clip.status());
        done(FragmentCursor::Plan(*clip, cue, options_.format));
      }));
}

void Stream::Switch(uint64_t request_id, const Cue& cue, Urgency urgency,
                    Accepted done) {
  const uint64_t serial = switch_serial_ = ++serials_;
  if (const Accepted earlier = std::exchange(switching_, std::move(done))) {
    earlier(Overtaken());
  }
  Plan(cue, [=, this](absl::StatusOr<FragmentCursor> cursor) {
    if (serial != switch_serial_) return;
    if (!cursor.ok()) {
      return FinishSwitch(request_id, std::move(cursor), urgency);
    }
    admitting_ = false;  // This move takes the place of any other.
    const Piece first = cursor->next();
    // A scan is in step with nobody.
    const absl::Time origin = first.speed == 1
                                  ? MonotonicNow() - first.clip_time
                                  : absl::InfinitePast();
    reservation_->Move(
        first.clip, origin, [=, this](const absl::Status& status) {
          if (serial != switch_serial_) return;
          FinishSwitch(request_id, status.ok() ? cursor : status, urgency);
        });
  });
}

void Stream::FinishSwitch(uint64_t request_id,
                          absl::StatusOr<FragmentCursor> cursor,
                          Urgency urgency) {
  const Accepted done = std::exchange(switching_, nullptr);
  if (!cursor.ok()) {
    jumped_at_.reset();
    Pump();
    return done(cursor.status());
  }
  // The splicer itself learns of a run only when its first piece leaves.
  const Piece& first = cursor->next();
  Start start{request_id, first.clip, first.clip_time, {}, first.speed};
  if (options_.format == Format::kMp4) {
    start.starts_at = Splicer(splicer_).Begin(first.clip->index).starts_at;
  }
  opened_ = true;
  paused_ = false;
  place_.reset();
  std::erase_if(queue_, [this](const Queued& queued) {
    return queued.serial < switch_serial_;
  });
  ahead_.Clear(urgency);
  BeginRun(request_id, *std::move(cursor));
  done(std::move(start));
  Pump();
}

void Stream::BeginRun(uint64_t request_id, FragmentCursor cursor) {
  cursor_ = std::move(cursor);
  unannounced_request_ = request_id;
  resting_since_.reset();
}

void Stream::Pump() {
  pump_again_ = true;
  if (std::exchange(pumping_, true)) return;
  while (std::exchange(pump_again_, false) && opened_ && sink_ != nullptr &&
         ended_.ok()) {
    const absl::Time now = MonotonicNow();
    absl::Time wakeup = absl::InfiniteFuture();
    for (const auto stage : {&Stream::Extend, &Stream::Send, &Stream::Rest}) {
      if (ended_.ok()) wakeup = std::min(wakeup, (this->*stage)(now));
    }
    if (ended_.ok() && !pump_again_) {
      timer_.At(
          reservation_->contract().interchangeable ? OnBeat(wakeup) : wakeup,
          [this] { Pump(); });
    }
  }
  pumping_ = false;
}

absl::Time Stream::Extend(absl::Time now) {
  if (paused_ || admitting_) return absl::InfiniteFuture();
  absl::Time needed;
  while ((needed = ahead_.NextNeeded(reservation_->contract(), now)) <= now &&
         !cursor_->done()) {
    ahead_.Append(cursor_->Take(), std::exchange(unannounced_request_, {}));
  }
  const absl::Time wanted = ahead_.Want(*reservation_, now);
  if (needed > now) return std::min(needed, wanted);
  AdmitNextRun(now);
  return wanted;
}

void Stream::AdmitNextRun(absl::Time now) {
  if (switching_ || queue_.empty() || !queue_.front().cursor.has_value()) {
    return;
  }
  // A clip that was queued too late to follow on starts afresh.
  if (ahead_.empty() && ahead_.started() &&
      ahead_.When(ahead_.end()) < now + reservation_->contract().opening) {
    ahead_.Clear(Urgency::kUrgent);
  }
  admitting_ = true;
  const Piece first = queue_.front().cursor->next();
  const absl::Time begins =
      ahead_.started() ? ahead_.When(ahead_.end()) : now + ahead_.end();
  reservation_->Move(
      first.clip, begins - first.clip_time, [this](const absl::Status& status) {
        admitting_ = false;
        if (!status.ok()) return End(status);
        BeginRun(queue_.front().request_id, *std::move(queue_.front().cursor));
        queue_.pop_front();
        Pump();
      });
}

absl::Time Stream::Send(absl::Time now) {
  if (const absl::Status failure = ahead_.failure(); !failure.ok()) {
    End(failure);
    return absl::InfiniteFuture();
  }
  if (!ahead_.started()) {
    const absl::Time start = ahead_.TryStart(reservation_->contract(), now);
    if (!ahead_.started()) return start;
    pump_again_ = true;
  }
  if (ahead_.empty()) return absl::InfiniteFuture();
  const bool whole_pieces = options_.format == Format::kMp4;
  const absl::Time due = ahead_.When(ahead_.head().play_time) - kSendLead;
  if (whole_pieces && due > now) return due;

  if (sink_->BacklogBytes() > kMaxBacklogBytes) {
    if (!blocked_since_.has_value()) blocked_since_ = now;
    if (now - *blocked_since_ >= kMaxBlocked) {
      End(absl::DeadlineExceededError("the viewer has taken nothing for 30 s"));
    }
    return *blocked_since_ + kMaxBlocked;
  }
  absl::Cord bytes = ahead_.Ready();
  if (static_cast<int64_t>(bytes.size()) >=
      (whole_pieces ? ahead_.head().piece.length : 1)) {
    SendHead(std::move(bytes), now);
    pump_again_ = true;
  }
  return absl::InfiniteFuture();
}

void Stream::SendHead(absl::Cord bytes, absl::Time now) {
  const Piece piece = ahead_.head().piece;
  const std::optional<uint64_t> begins = ahead_.head().begins_request;
  const int64_t sent = ahead_.head().sent;
  const auto size = static_cast<int64_t>(bytes.size());
  const auto share = [&piece](int64_t part) {
    return part == piece.length ? piece.shown
                                : piece.shown * part / piece.length;
  };
  Media media{.bytes = std::move(bytes),
              .offset = piece.offset + sent,
              .play_time = ahead_.head().play_time + share(sent),
              .clip_end = piece.clip_time + share(sent + size) * piece.speed};
  place_ = {piece.clip, piece.clip_time, ahead_.head().play_time, piece.speed};
  ahead_.MarkSent(size);

  const bool viewer_was_behind = std::exchange(blocked_since_, {}).has_value();
  const absl::Duration late = now - ahead_.When(media.play_time);
  if (late > absl::ZeroDuration()) {
    if (!viewer_was_behind && media.play_time > absl::ZeroDuration()) {
      ++context_.stats.stalls;
      context_.stats.stall_length.Observe(late);
    }
    ahead_.Delay(late);
  }
  if (started_at_.has_value()) {
    context_.stats.start_latency.Observe(now - *std::exchange(started_at_, {}));
  }
  if (jumped_at_.has_value() && begins.has_value() && !switching_) {
    context_.stats.RecordJump(now - *std::exchange(jumped_at_, {}));
  }

  Splicer::Run run;
  if (options_.format == Format::kMp4) {
    const ClipIndex& index = piece.clip->index;
    const bool still = piece.speed != 1;
    if (begins.has_value()) run = splicer_.Begin(index);
    media.bytes =
        still ? splicer_.Still(index, piece.fragment, media.bytes, piece.shown)
              : splicer_.Fragment(index, piece.fragment, media.bytes);
  }
  if (begins.has_value()) {
    sink_->OnStart({*begins, piece.clip, piece.clip_time, run.starts_at,
                    piece.speed, run.mime_type});
  }
  if (!run.init_segment.empty()) {
    sink_->OnMedia({run.init_segment, -1, media.play_time, piece.clip_time});
  }
  const bool had_lead = media.play_time > absl::ZeroDuration();
  sink_->OnMedia(std::move(media));
  const bool run_goes_on =
      ahead_.empty() ? !cursor_->done() && !unannounced_request_.has_value()
                     : !ahead_.head().begins_request.has_value();
  // The viewer now holds the most that it ever does, and that plays while it
  // opens the next piece on another node.
  if (MustLeave() && had_lead && sent + size == piece.length && run_goes_on &&
      CanResumeAfter(piece, options_.format)) {
    End(GracefulShutdown::Reason());
  }
}

bool Stream::MustLeave() const {
  return options_.movable && ticket_.called() && !switching_;
}

absl::Time Stream::Rest(absl::Time now) {
  const bool exhausted = ahead_.empty() && cursor_->done() && queue_.empty();
  if (!paused_ && !exhausted) {
    resting_since_.reset();
    return absl::InfiniteFuture();
  }
  if (ahead_.started() && now < ahead_.When(ahead_.end())) {
    return ahead_.When(ahead_.end());
  }
  const absl::Time limit = resting_since_.value_or(now) + kMaxRest;
  if (!resting_since_.has_value()) {
    resting_since_ = now;
    if (!paused_) sink_->OnIdle();
  } else if (now >= limit) {
    End(absl::DeadlineExceededError("nothing has played for ten minutes"));
  }
  if (MustLeave()) End(GracefulShutdown::Reason());
  return limit;
}

void Stream::End(const absl::Status& status) {
  if (!ended_.ok()) return;
  ended_ = status;
  switch_serial_ = 0;
  queue_.clear();
  ahead_.Clear(Urgency::kStart);
  reservation_ = nullptr;
  // Later, since the sink may destroy the stream.
  timer_.After(absl::ZeroDuration(), [this] {
    if (const Accepted done = std::exchange(switching_, nullptr)) done(ended_);
    if (sink_ != nullptr) sink_->OnEnd(ended_);
  });
}

}  // namespace segue
