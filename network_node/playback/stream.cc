#include "network_node/playback/stream.h"

#include <algorithm>

namespace segue {
namespace {

// A fragment leaves this long before it plays: enough to cross a network, and
// little enough that a jump has not much to discard.
constexpr absl::Duration kSendLead = absl::Milliseconds(500);
constexpr int64_t kMaxBacklogBytes = 512 * 1024;
constexpr absl::Duration kMaxBlocked = absl::Seconds(30);
constexpr absl::Duration kMaxInactive = absl::Minutes(10);
// Resumptions that replace one another while waiting add no more than this.
constexpr absl::Duration kMaxResumeWait = absl::Milliseconds(100);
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

Demand DemandOf(const Piece& piece, absl::Time plays_at) {
  return {.clip = piece.clip,
          .origin = plays_at - piece.clip_time,
          .scans = piece.speed != 1};
}

}  // namespace

bool Stream::IsRateLimit(const absl::Status& status) {
  return status == TooFast();
}

Stream::Stream(NodeContext& context, const Options& options)
    : context_(context),
      options_(options),
      reservation_(std::make_shared<Reservation>(
          context.admission,
          Reservation::Options{
              .mean_dwell = options.mean_dwell,
              .may_share = !options.bypass_cache,
              .on_evicted = std::bind_front(&Stream::End, this),
              .patience = options.patience})),
      ahead_(context.fetcher, *this, waker_,
             {.fragments = options.format == Format::kMp4,
              .bypass_cache = options.bypass_cache}),
      splicer_(options.player) {}

void Stream::Open(uint64_t request_id, const Cue& cue, Accepted done) {
  BeginJump(request_id, cue, std::move(done));
}

void Stream::Attach(Sink& sink) {
  sink_ = &sink;
  attached_at_ = MonotonicNow();
  if (state_ == State::kEnded) return Post([this] { sink_->OnEnd(ended_); });
  waker_.Wake();
}

void Stream::OnDrained() {
  if (blocked_since_.has_value()) waker_.Wake();
}

void Stream::Jump(uint64_t request_id, const Cue& cue, Accepted done) {
  if (absl::Status allowed = CheckJump(); !allowed.ok()) {
    return Post(std::bind_front(std::move(done), allowed));
  }
  ++context_.stats.jumps;
  if (sink_ != nullptr && !jumped_at_.has_value()) jumped_at_ = MonotonicNow();
  BeginJump(request_id, cue, std::move(done));
}

void Stream::SetSpeed(uint64_t request_id, int speed, Accepted done) {
  Cue cue{.speed = speed};
  if (last_sent_.has_value()) {
    const auto& [piece, position] = *last_sent_;
    const absl::Duration past_it =
        clock_.running() ? MonotonicNow() - clock_.PlayTime(position)
                         : absl::ZeroDuration();
    cue.clip = piece.clip->record.name();
    cue.clip_id = piece.clip->id();
    cue.at = std::clamp(piece.clip_time + past_it * piece.speed,
                        absl::ZeroDuration(),
                        piece.clip->index.duration() - absl::Microseconds(1));
  } else if (const Piece* first = NextPiece()) {
    cue.clip = first->clip->record.name();
    cue.clip_id = first->clip->id();
    cue.at = first->clip_time;
  }
  Jump(request_id, cue, std::move(done));
}

void Stream::Queue(uint64_t request_id, const Cue& cue, Done done) {
  if (state_ == State::kEnded) return Post(std::bind_front(done, ended_));
  if (queue_.size() >= kMaxQueued) {
    return Post(std::bind_front(
        done, absl::ResourceExhaustedError("64 clips are queued already")));
  }
  queue_.push_back({++serials_});
  Find(request_id, cue,
       [this, serial = serials_,
        done = std::move(done)](absl::StatusOr<FragmentCursor> cursor) {
         const auto queued = std::find_if(
             queue_.begin(), queue_.end(),
             [serial](const Queued& q) { return q.serial == serial; });
         if (queued == queue_.end())
           return Post(std::bind_front(done, Overtaken()));
         const absl::Status status = cursor.status();
         if (status.ok()) {
           queued->cursor = *std::move(cursor);
         } else {
           queue_.erase(queued);
         }
         Post(std::bind_front(done, status));
         waker_.Wake();
       });
}

void Stream::Pause() {
  if (jump_.has_value() && state_ != State::kOpening) jump_->paused = true;
  if (state_ == State::kOpening || state_ == State::kPaused ||
      state_ == State::kEnded) {
    return;
  }
  before_pause_ = state_ == State::kIdle ? State::kIdle : State::kPlaying;
  state_ = State::kPaused;
  ahead_.Restart(Urgency::kStart);
  waker_.Wake();
}

void Stream::Resume() {
  if (jump_.has_value()) jump_->paused = false;
  if (state_ != State::kPaused) return;
  state_ = before_pause_;
  waker_.Wake();
  if (NextPiece() != nullptr) AdmitResumption();
}

// The viewers with whom it shared a stream have played on without it, so it
// needs admission again. If a jump is pending, that decides.
void Stream::AdmitResumption() {
  state_ = State::kAdmitting;
  if (jump_.has_value()) return;
  const absl::Time now = MonotonicNow();
  const absl::Time turn = jumps_.next();
  if (turn <= now + kMaxResumeWait) jumps_.Count(now);
  // It asks for the clip that it will read from next, which may be a queued
  // one.
  if (cursor_.has_value() && !cursor_->done()) {
    return Admit(cursor_->next(), now + ahead_.end(), turn, [] {});
  }
  Admit(ahead_.tail().piece, now + ahead_.tail().position, turn, [] {});
}

absl::Status Stream::CheckJump() {
  if (state_ == State::kEnded) return ended_;
  if (state_ == State::kOpening) {
    return absl::FailedPreconditionError("the stream is not open yet");
  }
  const absl::Time now = MonotonicNow();
  if (now < jumps_.next()) return TooFast();
  jumps_.Count(now);
  return absl::OkStatus();
}

// Requests that need nothing from the coordinator are decided at once, here and
// in BeginJump(), so that one is not overtaken by the next in the same message.
// Only their answers are posted.
void Stream::Find(uint64_t request_id, const Cue& cue, const Found& found) {
  const absl::Status allowed = clock_.rules().CheckSpeed(cue.speed);
  if (!allowed.ok()) return found(allowed);
  const auto cut = [=, this](const absl::StatusOr<ClipPtr>& clip) {
    if (!clip.ok()) return found(clip.status());
    Cue full = cue;
    full.from_keyframe = options_.from_keyframe;
    found(FragmentCursor::ForCue(*clip, full, options_.format, request_id));
  };
  if (ClipPtr clip = context_.clip_cache.Peek(cue.clip))
    return cut(std::move(clip));
  context_.clip_cache.Find(cue.clip, lifetime_.Guard(cut));
}

void Stream::BeginJump(uint64_t request_id, const Cue& cue, Accepted done) {
  if (jump_.has_value()) {
    Post(std::bind_front(jump_->done, Overtaken()));
    reservation_->Cancel();
  }
  const uint64_t serial =
      jump_.emplace(PendingJump{++serials_, std::move(done)}).serial;
  Find(request_id, cue,
       [this, serial](const absl::StatusOr<FragmentCursor>& cursor) {
         if (!jump_.has_value() || jump_->serial != serial) return;
         if (!cursor.ok()) return FinishJump(serial, cursor);
         const auto finish = [=, this](const absl::Status& status) {
           FinishJump(serial, status.ok() ? cursor : status);
         };
         reservation_->Request(DemandOf(cursor->next(), MonotonicNow()),
                               finish);
         if (const auto answer = reservation_->answer()) finish(*answer);
       });
}

void Stream::FinishJump(uint64_t serial,
                        absl::StatusOr<FragmentCursor> cursor) {
  if (!jump_.has_value() || jump_->serial != serial) return;
  Accepted done = std::move(jump_->done);
  const bool paused = jump_->paused;
  jump_.reset();
  if (!cursor.ok()) {
    jumped_at_.reset();
    // The jump may have taken the place of another request for admission.
    if (state_ == State::kAdmitting) {
      state_ = State::kPlaying;
      if (!clock_.running() && NextPiece() != nullptr) AdmitResumption();
    }
    waker_.Wake();
    return Post(std::bind_front(std::move(done), cursor.status()));
  }
  const Piece& first = cursor->next();
  Start start{first.begins_run.value_or(0),
              first.clip,
              first.clip_time,
              {},
              first.speed};
  if (options_.format == Format::kMp4) {
    // The real splicer learns of a run only when its first piece is sent.
    start.starts_at = Splicer(splicer_).Begin(first.clip->index).starts_at;
  }
  std::erase_if(queue_, [serial](const Queued& queued) {
    return queued.serial < serial;
  });
  clock_.set_rules(reservation_->rules());
  ahead_.Clear(state_ == State::kOpening ? Urgency::kStart : Urgency::kUrgent);
  state_ = State::kPlaying;
  cursor_ = *std::move(cursor);
  last_sent_.reset();
  if (paused) Pause();
  // The new reads must reach the coordinator in one message with the
  // cancellations of the old.
  if (sink_ != nullptr) Read(MonotonicNow());
  Post(std::bind_front(std::move(done), std::move(start)));
  waker_.Wake();
}

// Moves the reservation to a piece that is not reached by a jump. A refusal
// ends the stream.
void Stream::Admit(const Piece& piece, absl::Time plays_at,
                   absl::Time not_before, std::function<void()> then) {
  state_ = State::kAdmitting;
  reservation_->Request(
      DemandOf(piece, plays_at),
      [this, then = std::move(then)](const absl::Status& status) {
        if (!status.ok()) return End(status);
        if (state_ == State::kAdmitting) state_ = State::kPlaying;
        clock_.set_rules(reservation_->rules());
        then();
        waker_.Wake();
      },
      not_before);
}

void Stream::AdmitQueuedRun(absl::Time now) {
  if (jump_.has_value() || queue_.empty()) return;
  const std::optional<FragmentCursor>& queued = queue_.front().cursor;
  if (!queued.has_value()) return;
  // A clip that was queued too late to follow on starts afresh.
  if (ahead_.empty() &&
      clock_.PlayTime(ahead_.end()) < now + clock_.rules().opening()) {
    ahead_.Clear(Urgency::kUrgent);
  }
  Admit(queued->next(),
        clock_.running() ? clock_.PlayTime(ahead_.end()) : now + ahead_.end(),
        now, [this] {
          cursor_ = std::move(queue_.front().cursor);
          queue_.pop_front();
        });
}

const Piece* Stream::NextPiece() const {
  if (!ahead_.empty()) return &ahead_.head().piece;
  return cursor_.has_value() && !cursor_->done() ? &cursor_->next() : nullptr;
}

void Stream::Advance() {
  if (sink_ == nullptr || state_ == State::kOpening) return;
  const absl::Time now = MonotonicNow();
  absl::Time wakeup = absl::InfiniteFuture();
  for (const auto stage :
       {&Stream::Read, &Stream::Send, &Stream::WatchInactivity}) {
    if (state_ == State::kEnded) return;
    wakeup = std::min(wakeup, (this->*stage)(now));
  }
  waker_.WakeAt(clock_.rules().WakeTime(wakeup));
}

absl::Time Stream::Read(absl::Time now) {
  if (!cursor_.has_value() ||
      (state_ != State::kPlaying && state_ != State::kIdle)) {
    return absl::InfiniteFuture();
  }
  const absl::Time wakeup = ahead_.Schedule(*cursor_, now);
  if (cursor_->done() && ahead_.NeedsMore(now)) AdmitQueuedRun(now);
  return wakeup;
}

// Sends at most one piece, and wakes itself if that may allow more.
absl::Time Stream::Send(absl::Time now) {
  if (const absl::Status failure = ahead_.failure(); !failure.ok()) {
    End(failure);
    return absl::InfiniteFuture();
  }
  if (!clock_.running()) {
    const absl::Time start = ahead_.TryStart(now);
    if (!clock_.running()) {
      SendFirstPicture(now);
      return start;
    }
    waker_.Wake();
  }
  if (ahead_.empty()) return absl::InfiniteFuture();
  const bool paced = options_.format == Format::kMp4;
  const absl::Time due = clock_.PlayTime(ahead_.head().position) - kSendLead;
  if (paced && due > now) return due;

  if (sink_->BacklogBytes() > kMaxBacklogBytes) {
    if (!blocked_since_.has_value()) blocked_since_ = now;
    const absl::Time limit = *blocked_since_ + kMaxBlocked;
    if (now >= limit) {
      End(absl::DeadlineExceededError("the viewer has taken nothing for 30 s"));
    }
    return limit;
  }
  // The papers' policies may grant a block in parts, each just as it plays.
  const bool whole = paced || clock_.rules().long_reads();
  const ReadAhead::Entry& head = ahead_.head();
  if (ahead_.ReadyBytes() >= (whole ? head.piece.length - head.sent : 1)) {
    SendHead(ahead_.Ready(), now);
    waker_.Wake();
  }
  return absl::InfiniteFuture();
}

// Sends a jump's keyframe while the rest of its opening is still being read.
void Stream::SendFirstPicture(absl::Time now) {
  if (ahead_.empty() || state_ != State::kPlaying || !jumped_at_.has_value() ||
      !clock_.rules().long_reads()) {
    return;
  }
  const Piece& piece = ahead_.head().piece;
  if (!piece.begins_run.has_value() || piece.picture_bytes == 0 ||
      piece.picture_bytes >= piece.length ||
      ahead_.ReadyBytes() < piece.picture_bytes ||
      sink_->BacklogBytes() > kMaxBacklogBytes ||
      (options_.format == Format::kMp4 &&
       !Splicer::CanSplit(piece.clip->index, piece.fragment))) {
    return;
  }
  last_sent_.emplace(piece, ahead_.head().position);
  ahead_.MarkPictureSent();
  Deliver(last_sent_->first,
          {.bytes = ahead_.Ready().Subcord(0, piece.picture_bytes),
           .offset = piece.offset,
           .clip_end = piece.clip_time,
           .first_picture = true},
          now);
}

void Stream::SendHead(absl::Cord bytes, absl::Time now) {
  const auto& [piece, position] =
      last_sent_.emplace(ahead_.head().piece, ahead_.head().position);
  const int64_t sent = ahead_.head().sent;
  const int64_t sent_ahead = ahead_.head().sent_ahead;
  const auto size = static_cast<int64_t>(bytes.size());
  const auto share = [shown = piece.shown, whole = piece.length](int64_t part) {
    return part == whole ? shown : shown * part / whole;
  };
  // The splicer needs the fragment's header, and leaves the keyframe out
  // itself.
  if (options_.format == Format::kBlocks) bytes.RemovePrefix(sent_ahead);
  const absl::Duration play_time = position + share(sent);
  ahead_.MarkSent(size);
  Deliver(piece,
          {.bytes = std::move(bytes),
           .offset = piece.offset + sent + sent_ahead,
           .play_time = play_time,
           .clip_end = piece.clip_time + share(sent + size) * piece.speed},
          now);
  const bool had_lead = play_time > absl::ZeroDuration();
  // The viewer now holds the most that it ever does, and that plays while it
  // opens the next piece on another node.
  const Piece* const next = NextPiece();
  if (MustLeave() && had_lead && sent + size == piece.length &&
      next != nullptr && !next->begins_run.has_value() &&
      CanResumeAfter(piece, options_.format)) {
    End(GracefulShutdown::Reason());
  }
}

void Stream::Deliver(const Piece& piece, Media media, absl::Time now) {
  RecordLatency(piece, media, now);
  Splicer::Run run;
  if (options_.format == Format::kMp4) {
    const ClipIndex& index = piece.clip->index;
    if (piece.begins_run.has_value()) run = splicer_.Begin(index);
    if (piece.speed != 1) {
      media.bytes =
          splicer_.Still(index, piece.fragment, media.bytes, piece.shown);
    } else if (media.first_picture) {
      media.bytes = splicer_.Keyframe(index, piece.fragment, media.bytes);
    } else {
      media.bytes = splicer_.Fragment(index, piece.fragment, media.bytes);
    }
  }
  if (piece.begins_run.has_value()) {
    sink_->OnStart({*piece.begins_run, piece.clip, piece.clip_time,
                    run.starts_at, piece.speed, run.mime_type});
  }
  if (!run.init_segment.empty()) {
    sink_->OnMedia({run.init_segment, -1, media.play_time, piece.clip_time});
  }
  context_.stats.bytes_delivered += std::ssize(media.bytes);
  sink_->OnMedia(std::move(media));
}

// Media that is sent after its play time holds the clock back. That is a stall,
// unless it is the first media or the viewer was slow to take it.
void Stream::RecordLatency(const Piece& piece, const Media& media,
                           absl::Time now) {
  NodeStats& stats = context_.stats;
  const bool viewer_was_behind = std::exchange(blocked_since_, {}).has_value();
  const absl::Duration late = now - clock_.PlayTime(media.play_time);
  if (late > absl::ZeroDuration()) {
    if (!viewer_was_behind && media.play_time > absl::ZeroDuration()) {
      ++stats.stalls;
      stats.stall_length.Observe(late);
    }
    clock_.Delay(late);
  }
  if (const auto attached_at = std::exchange(attached_at_, {})) {
    stats.start_latency.Observe(now - *attached_at);
  }
  if (piece.begins_run.has_value() && !jump_.has_value()) {
    if (const auto jumped_at = std::exchange(jumped_at_, {})) {
      stats.RecordJump(now - *jumped_at);
    }
  }
}

bool Stream::MustLeave() const {
  return options_.movable && shutdown_.due() && !jump_.has_value();
}

absl::Time Stream::WatchInactivity(absl::Time now) {
  if (state_ != State::kPaused && state_ != State::kIdle) {
    inactive_since_.reset();
    if (NextPiece() != nullptr || !queue_.empty())
      return absl::InfiniteFuture();
    const absl::Time played_out = clock_.PlayTime(ahead_.end());
    if (clock_.running() && now < played_out) return played_out;
    state_ = State::kIdle;
    Post([this] { sink_->OnIdle(); });
  }
  if (!inactive_since_.has_value()) inactive_since_ = now;
  const absl::Time limit = *inactive_since_ + kMaxInactive;
  if (now >= limit) {
    End(absl::DeadlineExceededError("nothing has played for ten minutes"));
  }
  if (MustLeave()) End(GracefulShutdown::Reason());
  return limit;
}

void Stream::End(const absl::Status& status) {
  if (std::exchange(state_, State::kEnded) == State::kEnded) return;
  ended_ = status;
  queue_.clear();
  ahead_.Clear(Urgency::kStart);
  reservation_ = nullptr;
  if (jump_.has_value()) Post(std::bind_front(jump_->done, status));
  jump_.reset();
  if (sink_ != nullptr) Post([this] { sink_->OnEnd(ended_); });
}

void Stream::Post(std::function<void()> callback) {
  context_.loop.Post(lifetime_.Guard(std::move(callback)));
}

}  // namespace segue
