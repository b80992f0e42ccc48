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
constexpr absl::Duration kLeastWaitForViewer = absl::Milliseconds(50);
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
  return {.clip = piece.reserved(),
          .origin = plays_at - piece.clip_time,
          .scans = piece.speed != 1,
          .preroll = piece.begins_excerpt
                         ? piece.excerpt.begins -
                               piece.clip->index.Time(piece.fragment)
                         : absl::ZeroDuration(),
          .best_rendition = piece.title,
          .audio = piece.audio.clip,
          .audio_track = piece.audio.track};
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
              .may_share = !options.bypass_cache && !options.adaptive,
              .on_evicted = std::bind_front(&Stream::End, this),
              .patience = options.patience})),
      ahead_(context.fetcher, *this, waker_,
             {.fragments = options.format == Format::kMp4,
              .bypass_cache = options.bypass_cache}),
      splicer_(options.player) {
  if (options.adaptive) {
    adaptation_ =
        std::make_unique<Adaptation>(context.fetcher, waker_, options.player);
  }
}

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

void Stream::SetSpeed(uint64_t request_id, const Cue& wanted, Accepted done) {
  Cue cue{
      .speed = wanted.speed, .height = wanted.height, .audio = wanted.audio};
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
  // Except in a scan, an adaptive stream follows its player's reports.
  if (adaptation_ != nullptr &&
      (NextPiece() == nullptr || BuffersDeeply(*NextPiece()))) {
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
  if (adaptation_ != nullptr) adaptation_->sender.RestartPositions({}, now);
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
    found(FragmentCursor::ForCue(*clip, full, options_.format, request_id,
                                 /*adapts=*/adaptation_ != nullptr));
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
      jump_
          .emplace(PendingJump{
              .serial = ++serials_, .done = std::move(done), .cue = cue})
          .serial;
  const auto admit = [this,
                      serial](const absl::StatusOr<FragmentCursor>& cursor) {
    if (!jump_.has_value() || jump_->serial != serial) return;
    if (!cursor.ok()) return FinishJump(serial, cursor);
    const auto finish = [=, this](const absl::Status& status) {
      FinishJump(serial, status.ok() ? cursor : status);
    };
    reservation_->Request(DemandOf(cursor->next(), MonotonicNow()), finish);
    if (const auto answer = reservation_->answer()) finish(*answer);
  };
  if (cue.opening == 0) return Find(request_id, cue, admit);
  absl::StatusOr<Openings::Opening> opening = FindOpening(cue);
  if (!opening.ok()) return admit(opening.status());
  opening->rest.Relabel(request_id);
  jump_->opening = *opening;
  admit(opening->rest);
}

void Stream::FinishJump(uint64_t serial,
                        absl::StatusOr<FragmentCursor> cursor) {
  if (!jump_.has_value() || jump_->serial != serial) return;
  PendingJump jump = *std::exchange(jump_, std::nullopt);
  Accepted& done = jump.done;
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
  if (adaptation_ != nullptr && !reservation_->rules().MaySkipBlocks()) {
    // The policy is known only now, and the lowest rendition would be for good.
    adaptation_ = nullptr;
    return BeginJump(first.begins_run.value_or(0), jump.cue, std::move(done));
  }
  std::erase_if(queue_, [serial](const Queued& queued) {
    return queued.serial < serial;
  });
  clock_.set_rules(reservation_->rules());
  ahead_.Clear(state_ == State::kOpening ? Urgency::kStart : Urgency::kUrgent);
  if (adaptation_ != nullptr) BeginTimeline(jump.opening, MonotonicNow());
  Splicer::Run run;
  if (options_.format == Format::kMp4) {
    // The real splicer learns of a run only when its first piece is sent.
    run.starts_at = first.begins_excerpt
                        ? Splicer(splicer_)
                              .Begin(first.clip->index, first.excerpt)
                              .starts_at
                        : splicer_.end();
  }
  Start start = StartOf(first, run);
  state_ = State::kPlaying;
  cursor_ = *std::move(cursor);
  last_sent_.reset();
  if (jump.paused) Pause();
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
  if (!queued.has_value() || !MayLeaveRun()) return;
  // A clip that was queued too late to follow on starts afresh.
  if (ahead_.empty() &&
      clock_.PlayTime(ahead_.end()) < now + clock_.rules().opening()) {
    ahead_.Clear(Urgency::kUrgent);
    if (adaptation_ != nullptr) adaptation_->sender.RestartPositions({}, now);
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
  for (const auto stage : {&Stream::Adapt, &Stream::Read, &Stream::Send,
                           &Stream::WatchInactivity}) {
    if (state_ == State::kEnded) return;
    wakeup = std::min(wakeup, (this->*stage)(now));
  }
  // While the viewer stands still, so does the clock, and nothing draws nearer.
  if (adaptation_ != nullptr && (!adaptation_->sender.playing() ||
                                 adaptation_->sender.bytes_in_flight() > 0)) {
    wakeup = std::max(wakeup, now + kLeastWaitForViewer);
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
  if (adaptation_ != nullptr && !SendSlices(now)) return absl::InfiniteFuture();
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
  if (paced && !BuffersDeeply(ahead_.head().piece) && due > now) return due;

  if (IsBacklogged()) {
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

bool Stream::IsBacklogged() const {
  return sink_->BacklogBytes() > kMaxBacklogBytes;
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
      ahead_.ReadyBytes() < piece.picture_bytes || IsBacklogged() ||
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
  if (adaptation_ != nullptr && ahead_.IsHeadSpare()) {
    clock_.CountSpare(piece.shown);
  }
  absl::Cord audio = ahead_.ReadyAudio();
  ahead_.MarkSent(size);
  Deliver(piece,
          {.bytes = std::move(bytes),
           .offset = piece.offset + sent + sent_ahead,
           .play_time = play_time,
           .clip_end = piece.clip_time + share(sent + size) * piece.speed,
           .audio = std::move(audio)},
          now);
  const bool had_lead = play_time > absl::ZeroDuration();
  // The viewer now holds the most that it ever does, and that plays while it
  // opens the next piece on another node.
  const Piece* const next = NextPiece();
  if (MustLeave() && adaptation_ == nullptr && had_lead &&
      sent + size == piece.length && next != nullptr &&
      !next->begins_run.has_value() && CanResumeAfter(piece, options_.format)) {
    End(GracefulShutdown::Reason());
  }
}

void Stream::Deliver(const Piece& piece, Media media, absl::Time now) {
  RecordLatency(piece, media, now);
  Splicer::Run run;
  if (options_.format == Format::kMp4) {
    run = piece.begins_excerpt
              ? splicer_.Begin(piece.clip->index, piece.excerpt,
                               piece.audio_index())
              : Splicer::Run{.starts_at = splicer_.end()};
  }
  if (piece.begins_run.has_value()) {
    sink_->OnStart(StartOf(piece, run));
  } else if (piece.begins_excerpt) {
    sink_->OnRendition(StartOf(piece, run));
  }
  if (!run.init_segment.empty()) {
    SendWhole({run.init_segment, -1, media.play_time, piece.clip_time}, now);
  }
  if (adaptation_ != nullptr) {
    return BeginFragment(piece, std::move(media), now);
  }
  if (options_.format == Format::kMp4) media.bytes = Splice(piece, media);
  context_.stats.bytes_delivered += std::ssize(media.bytes);
  sink_->OnMedia(std::move(media));
}

absl::Cord Stream::Splice(const Piece& piece, Media& media) {
  const ClipIndex& index = piece.clip->index;
  if (piece.speed != 1) {
    return splicer_.Still(index, piece.fragment, media.bytes, piece.shown);
  }
  return media.first_picture
             ? splicer_.Keyframe(index, piece.fragment, media.bytes)
             : splicer_.Fragment(index, piece.fragment, media.bytes,
                                 {piece.audio_index(), piece.audio.fragment,
                                  std::exchange(media.audio, {})});
}

Stream::Start Stream::StartOf(const Piece& piece,
                              const Splicer::Run& run) const {
  return {.request_id = piece.begins_run.value_or(0),
          .clip = piece.clip,
          .clip_time = piece.clip_time,
          .starts_at = run.starts_at,
          .speed = piece.speed,
          .mime_type = run.mime_type,
          .adaptive = adaptation_ != nullptr,
          .audio_track = piece.audio.track};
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
  const SliceSender* const sender =
      adaptation_ == nullptr ? nullptr : &adaptation_->sender;
  // An adaptive player carries on from the end of its buffer, wherever that is.
  if (sender != nullptr && MustLeave() && clock_.running() && !sender->busy() &&
      last_sent_.has_value() &&
      clock_.PlayTime(last_sent_->second) > now + kSendLead) {
    End(GracefulShutdown::Reason());
    return absl::InfiniteFuture();
  }
  if (state_ != State::kPaused && state_ != State::kIdle) {
    if (NextPiece() != nullptr || !queue_.empty() ||
        (sender != nullptr && sender->busy())) {
      if (sender == nullptr || sender->playing()) {
        inactive_since_.reset();
        return absl::InfiniteFuture();
      }
    } else if (const absl::Time played_out = clock_.PlayTime(ahead_.end());
               sender == nullptr && clock_.running() && now < played_out) {
      inactive_since_.reset();
      return played_out;
    } else {
      inactive_since_.reset();
      state_ = State::kIdle;
      Post([this] { sink_->OnIdle(); });
    }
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
  if (adaptation_ != nullptr) adaptation_->openings.DropUnsent();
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
