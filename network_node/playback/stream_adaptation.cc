// The part of Stream that only an adaptive stream uses: it follows the player's
// reports, changes rendition, and sends in slices.

#include <algorithm>
#include <utility>

#include "network_node/playback/stream.h"

namespace segue {
namespace {

// A mobile link can carry nothing for tens of seconds and then recover.
constexpr absl::Duration kMaxStuck = absl::Seconds(90);
// While the link is slow to take a fragment, its rendition is reviewed this
// often.
constexpr absl::Duration kReviewPeriod = absl::Milliseconds(200);
// A read in spare time needs about this long before it falls due.
constexpr absl::Duration kLeastSpareTime = absl::Milliseconds(100);
// A queued run counts as a jump, so a loop of short scenes is not read further
// ahead than this.
constexpr absl::Duration kMaxQueuedLead = absl::Seconds(15);
// Openings are sent before more of what is playing once this much is buffered.
constexpr absl::Duration kOpeningsAbove = absl::Milliseconds(2500);

// A buffer that holds this much need not fill at more than this many times the
// speed of play.
constexpr double kAmpleSpeed = 3;
constexpr absl::Duration kAmpleBuffer = absl::Seconds(2);

// Whether the piece can wait for the link to empty. The next jump then finds
// no queue ahead of it.
bool FillsGently(const Piece& piece, absl::Duration position,
                 const SliceSender& sender, absl::Time now) {
  if (sender.bytes_in_flight() == 0) return false;
  const LinkEstimate link = sender.link(now);
  const absl::Duration turn =
      link.round_trip +
      absl::Seconds(static_cast<double>(piece.length) / link.bytes_per_second);
  return position - sender.Playhead(now) > kAmpleBuffer &&
         turn * kAmpleSpeed < piece.shown;
}

int LowestRendition(const Piece& piece) { return piece.reserved()->rendition; }

}  // namespace

void Stream::Report(const PlayerReport& report) {
  if (adaptation_ == nullptr) return;
  adaptation_->sender.OnReport(report, MonotonicNow());
  waker_.Wake();
}

void Stream::Prefetch(uint32_t opening, const Cue& cue, const Done& done) {
  Find(0, cue, [=, this](absl::StatusOr<FragmentCursor> cursor) {
    absl::Status status = cursor.status();
    if (state_ == State::kEnded) {
      status = ended_;
    } else if (adaptation_ == nullptr) {
      status = absl::InvalidArgumentError(
          "only an adaptive stream can be sent openings");
    } else if (status.ok()) {
      const Piece& first = cursor->next();
      if (first.title != nullptr) {
        cursor->ContinueFrom(first,
                             adaptation_->selector.ChooseForOpening(
                                 first, Openings::kLength, MonotonicNow()));
      }
      status = adaptation_->openings.Add(opening, *std::move(cursor));
      waker_.Wake();
    }
    Post(std::bind_front(done, status));
  });
}

absl::StatusOr<Openings::Opening> Stream::FindOpening(const Cue& cue) const {
  const Openings::Opening* const opening =
      adaptation_ == nullptr ? nullptr
                             : adaptation_->openings.FindSent(cue.opening);
  // The request was authorized for the cue's clip.
  if (opening == nullptr ||
      opening->rest.next().clip->record.name() != cue.clip) {
    return absl::NotFoundError(
        "this stream has sent no such opening of that clip, or not lately");
  }
  return *opening;
}

// Every jump of an adaptive stream begins a timeline of its own, since the
// player may have left the old one for an opening.
void Stream::BeginTimeline(const std::optional<Openings::Opening>& opening,
                           absl::Time now) {
  adaptation_->sender.DropUnsent();
  adaptation_->openings.DropUnsent();
  adaptation_->sending.reset();
  splicer_ = opening.has_value() ? opening->splicer : Splicer(options_.player);
  const absl::Duration held =
      opening.has_value()
          ? std::max(clock_.rules().opening(),
                     opening->length - adaptation_->sender.link(now).round_trip)
          : absl::ZeroDuration();
  adaptation_->sender.RestartPositions(held, now);
  if (opening.has_value()) clock_.Start(now + held, absl::ZeroDuration());
}

bool Stream::BuffersDeeply(const Piece& piece) const {
  return adaptation_ != nullptr && piece.speed == 1;
}

absl::Time Stream::EarlyTime(absl::Duration position) const {
  if (adaptation_ == nullptr || !clock_.running() || !cursor_.has_value() ||
      (!cursor_->done() && !BuffersDeeply(cursor_->next()))) {
    return absl::InfiniteFuture();
  }
  // What follows an opening is read at once.
  if (position == absl::ZeroDuration()) return absl::InfinitePast();
  // A rendition is not chosen ahead of need before the link has been measured.
  if (!last_sent_.has_value() || !adaptation_->sender.has_heard()) {
    return absl::InfiniteFuture();
  }
  if (!BuffersDeeply(last_sent_->first)) return absl::InfiniteFuture();
  const absl::Duration depth =
      cursor_->done() ? std::min(adaptation_->depth, kMaxQueuedLead)
                      : adaptation_->depth;
  return std::max(clock_.PlayTime(position) - depth,
                  context_.admission.budget().spare_link_time());
}

void Stream::BeforeTaking(FragmentCursor& cursor, absl::Duration position,
                          absl::Time now) {
  const Piece& next = cursor.next();
  const bool may_change = next.begins_excerpt
                              ? next.begins_run.has_value()
                              : next.shown > absl::ZeroDuration() &&
                                    next.clip->index.IsKeyframe(next.fragment);
  if (adaptation_ == nullptr || next.title == nullptr || !may_change) return;
  const bool too_soon =
      !clock_.running() || clock_.DueTime(position) < now + kLeastSpareTime;
  cursor.ContinueFrom(
      next, too_soon ? LowestRendition(next)
                     : adaptation_->selector.Choose(next, position,
                                                    ahead_.held_bytes(), now));
}

absl::Time Stream::Adapt(absl::Time now) {
  if (adaptation_ == nullptr) return absl::InfiniteFuture();
  const SliceSender& sender = adaptation_->sender;
  const absl::Time limit = sender.stuck_since() + kMaxStuck;
  if (now >= limit) {
    End(absl::DeadlineExceededError("the viewer has taken nothing for 90 s"));
    return limit;
  }
  if (!clock_.running() || !cursor_.has_value()) return limit;
  if (!last_sent_.has_value() || BuffersDeeply(last_sent_->first)) {
    clock_.Follow(sender.Playhead(now), ahead_.end(), now);
  }
  if (std::optional<Piece> overdue = ahead_.DropOverdue(now)) {
    // The disks had no time to spare, so it is read under the reservation.
    const int lowest = LowestRendition(*overdue);
    if (overdue->clip->rendition != lowest) ++context_.stats.disk_step_downs;
    cursor_->ContinueFrom(*std::move(overdue), lowest);
  }
  if (!sender.busy()) {
    const absl::Time spare = context_.admission.budget().spare_link_time();
    return adaptation_->openings.has_unsent() && spare > now ? spare : limit;
  }
  ReconsiderSending(now);
  return std::min(limit, now + kReviewPeriod);
}

// Gives up the fragment that is on its way, if the link has become too slow.
void Stream::ReconsiderSending(absl::Time now) {
  std::optional<Sending>& sending = adaptation_->sending;
  if (!sending.has_value() || !sending->splicer_before.has_value() ||
      !last_sent_.has_value()) {
    return;
  }
  // The cursor can go back only while it has not left the run.
  if (state_ != State::kPlaying || ahead_.HoldsLaterRun() ||
      (!cursor_->done() && cursor_->next().begins_run.has_value())) {
    return;
  }
  auto [piece, position] = *last_sent_;
  const int rendition = adaptation_->selector.Reconsider(piece, position, now);
  if (rendition == piece.clip->rendition) return;
  adaptation_->sender.DropUnsent();
  splicer_ = *std::move(sending->splicer_before);
  sending.reset();
  ahead_.DropFrom(position);
  piece.begins_run.reset();
  cursor_->ContinueFrom(std::move(piece), rendition);
}

// A later run is taken up only once this one cannot need to be read again.
bool Stream::MayLeaveRun() const {
  return adaptation_ == nullptr || !ahead_.AwaitsSpareTime();
}

// Returns whether the sender is free for the next fragment of what is playing.
bool Stream::SendSlices(absl::Time now) {
  SliceSender& sender = adaptation_->sender;
  if (!sender.busy()) {
    const bool ready =
        !ahead_.empty() && ahead_.ReadyBytes() >= ahead_.head().piece.length;
    if (!ahead_.empty() && !ready && clock_.running()) {
      adaptation_->selector.OnStarved(now);
    }
    if (clock_.running() && (!ready || clock_.PlayTime(ahead_.head().position) >
                                           now + kOpeningsAbove)) {
      BeginOpeningFragment(now);
    }
    if (!sender.busy()) {
      return !ready || !FillsGently(ahead_.head().piece, ahead_.head().position,
                                    sender, now);
    }
  }
  while (!IsBacklogged()) {
    std::optional<SliceSender::Slice> slice = sender.Take(now);
    if (!slice.has_value()) break;
    Media media = adaptation_->sending->media;
    media.bytes = std::move(slice->bytes);
    media.slice->first = slice->first;
    media.slice->last = slice->last;
    sink_->OnMedia(std::move(media));
  }
  // If it is sent late, that is the link's doing.
  if (sender.busy()) blocked_since_ = now;
  if (!sender.busy()) waker_.Wake();
  return false;
}

void Stream::BeginOpeningFragment(absl::Time now) {
  if (context_.admission.budget().spare_link_time() > now) return;
  std::optional<Openings::Fragment> fragment = adaptation_->openings.Take();
  if (!fragment.has_value()) return;
  const Piece& piece = fragment->piece;
  const Slice slice{.opening = fragment->opening,
                    .ends_opening = fragment->ends_opening};
  if (piece.begins_excerpt) {
    sink_->OnOpening(fragment->opening, StartOf(piece, fragment->run));
    SendWhole({.bytes = fragment->run.init_segment,
               .offset = -1,
               .clip_end = piece.clip_time,
               .slice = Slice{.opening = fragment->opening}},
              now);
  }
  context_.admission.UseSpareLink(piece.length);
  context_.stats.bytes_delivered += std::ssize(fragment->bytes);
  adaptation_->sending = {
      {.clip_end = piece.clip_time + piece.shown, .slice = slice}};
  adaptation_->sender.Begin(std::move(fragment->bytes), std::nullopt, now);
  waker_.Wake();
}

void Stream::SendWhole(Media media, absl::Time now) {
  if (adaptation_ != nullptr) {
    adaptation_->sender.CountSent(std::ssize(media.bytes), now);
    if (!media.slice.has_value()) media.slice = Slice();
  }
  sink_->OnMedia(std::move(media));
}

// `media` is the piece's stored bytes, which have yet to be spliced.
void Stream::BeginFragment(const Piece& piece, Media media, absl::Time now) {
  Sending sending;
  if (!piece.is_reserved()) sending.splicer_before = splicer_;
  absl::Cord bytes = Splice(piece, media);
  if (!piece.is_reserved() || clock_.DueTime(media.play_time) > now) {
    context_.admission.UseSpareLink(piece.length);
  }
  context_.stats.bytes_delivered += std::ssize(bytes);
  adaptation_->selector.OnSupplied(piece.length, now);
  adaptation_->depth = adaptation_->selector.Depth(piece, now);
  adaptation_->sender.Begin(
      std::move(bytes),
      media.play_time +
          (media.first_picture ? absl::ZeroDuration() : piece.shown),
      now);
  media.bytes.Clear();
  media.slice = Slice();
  sending.media = std::move(media);
  adaptation_->sending = std::move(sending);
  SendSlices(now);
}

}  // namespace segue
