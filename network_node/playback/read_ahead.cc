#include "network_node/playback/read_ahead.h"

#include <algorithm>
#include <utility>

#include "network_node/fetch/fetched_bytes.h"

namespace segue {
namespace {

// A stream reads this many pieces before they are due, which is about a second.
// Any more, and their rendition would be chosen long before they are sent.
constexpr size_t kEarlyStreamPieces = 3;

using Fetches = std::vector<std::shared_ptr<Fetch>>;

std::shared_ptr<Fetch> FetchHolding(const Fetches& fetches, int64_t offset) {
  for (const std::shared_ptr<Fetch>& fetch : fetches) {
    if (fetch->begin() <= offset && offset < fetch->end()) return fetch;
  }
  return nullptr;
}

bool AnyWaitsForSpareTime(const Fetches& fetches, int64_t end) {
  return std::ranges::any_of(fetches, [end](const auto& fetch) {
    return fetch->urgency() == Urgency::kSpare &&
           fetch->arrived() < std::min(end, fetch->end());
  });
}

}  // namespace

absl::Time ReadAhead::Schedule(FragmentCursor& cursor, absl::Time now) {
  absl::Time wakeup = ReviewSpareReads(now);
  const auto take_piece = [this, &cursor, now] {
    viewer_.BeforeTaking(cursor, end_, now);
    entries_.push_back({cursor.Take(), end_});
    end_ += entries_.back().piece.shown;
  };
  // A stream's first read must say how much of it is the opening.
  while (!viewer_.clock().running() && !cursor.done() && NeedsMore(now)) {
    take_piece();
  }
  for (;; ++begun_) {
    const bool all_begun = begun_ == entries_.size();
    const absl::Time due =
        ReadTime(all_begun ? end_ : entries_[begun_].position);
    if (due > now) return std::min(wakeup, due);
    if (all_begun) {
      if (cursor.done()) return wakeup;
      take_piece();
    }
    const bool begun = Read(entries_[begun_], now);
    wakeup = std::min(wakeup, entries_[begun_].review_at);
    if (!begun) return wakeup;
  }
}

absl::Time ReadAhead::ReadTime(absl::Duration position) const {
  if (begun_ < options_.early_pieces) return absl::InfinitePast();
  const PlayClock& clock = viewer_.clock();
  // A viewer who falls behind holds no more than one who keeps up.
  const absl::Time due = !empty() && position > head().position + clock.window()
                             ? absl::InfiniteFuture()
                             : clock.DueTime(position);
  return begun_ < kEarlyStreamPieces
             ? std::min(due, viewer_.EarlyTime(position))
             : due;
}

// Gives a deadline to each spare read whose time has come.
absl::Time ReadAhead::ReviewSpareReads(absl::Time now) {
  absl::Time wakeup = absl::InfiniteFuture();
  if (is_stream()) {
    // A stream's owner does that, by way of DropOverdue().
    const auto waiting = std::ranges::find_if(entries_, WaitsForSpareTime);
    return waiting == entries_.end() || !viewer_.clock().rules().MaySkipBlocks()
               ? wakeup
               : viewer_.clock().DueTime(waiting->position);
  }
  for (size_t i = 0; i < std::min(begun_, options_.early_pieces); ++i) {
    Entry& entry = entries_[i];
    if (std::ranges::all_of(entry.fetches, &Fetch::complete)) continue;
    if (entry.review_at <= now && !Read(entry, now)) continue;
    wakeup = std::min(wakeup, entry.review_at);
  }
  return wakeup;
}

// Begins the entry's read, or gives a spare one a deadline. Returns false if it
// has to wait.
bool ReadAhead::Read(Entry& entry, absl::Time now) {
  const bool first_try = entry.fetches.empty();
  const Piece& piece = entry.piece;
  if (first_try) {
    entry.review_at = absl::InfiniteFuture();
    if (auto bytes = viewer_.Peek(piece.offset, piece.offset + piece.length)) {
      entry.peeked = *std::move(bytes);
      return true;
    }
  }
  auto disk_time = viewer_.DiskTimeFor(entry.position, waker_);
  if (!disk_time.has_value()) return false;
  const PlayClock& clock = viewer_.clock();
  const Urgency urgency =
      disk_time->reservation == nullptr || !piece.is_reserved()
          ? Urgency::kSpare
          : clock.UrgencyOf(entry.position, now);
  entry.review_at =
      urgency == Urgency::kSpare
          ? std::max(clock.DueTime(entry.position), disk_time->retry_at)
          : absl::InfiniteFuture();
  if (first_try && urgency != Urgency::kTimed && options_.early_pieces > 0 &&
      begun_ >= options_.early_pieces) {
    return false;
  }
  if (urgency != Urgency::kSpare) {
    FetchPiece(entry, urgency, std::move(disk_time->reservation), now);
  } else if (first_try) {
    FetchPiece(entry, urgency, nullptr, now);
  }
  return true;
}

void ReadAhead::FetchPiece(Entry& entry, Urgency urgency,
                           std::shared_ptr<Reservation> reservation,
                           absl::Time now) {
  const Piece& piece = entry.piece;
  const ClipIndex& index = piece.clip->index;
  const PlayClock& clock = viewer_.clock();
  std::vector<std::shared_ptr<Fetch>> fetches;
  // Each fetch holds the byte at `at`, but may end anywhere after it, since the
  // cache can hold part of a block.
  int64_t at = piece.offset + entry.sent;
  if (ReadsWholeBlocks(piece))
    at = piece.clip->BlockStart(piece.clip->BlockOf(at));
  for (; at < piece.offset + piece.length; at = fetches.back()->end()) {
    if (std::shared_ptr<Fetch> earlier = FindEarlierFetch(piece, at)) {
      fetches.push_back(std::move(earlier));
      continue;
    }
    FetchRequest request = PlanRead(entry, at, urgency);
    if (reservation != nullptr) {
      const absl::Duration begins =
          std::max(piece.clip_time, index.TimeOfByte(request.offset));
      request.stream = reservation->stream();
      request.play_time = clock.Deadline(entry.position, now) +
                          clock.rules().BlockDelay(begins - piece.clip_time);
      request.play_length = index.TimeOfByte(request.end) - begins;
      request.bypass_cache =
          options_.bypass_cache || !clock.rules().MaySkipBlocks();
    }
    fetches.push_back(fetcher_.Get(std::move(request), &waker_));
  }
  if (is_stream()) {
    previous_.clip = piece.clip;
    previous_.fetches = fetches;
    // Unless it rewinds, the next piece has no use for a read that ends with
    // this one.
    std::erase_if(previous_.fetches, [&piece](const auto& fetch) {
      return piece.speed > 0 && fetch->end() <= piece.offset + piece.length;
    });
  }
  entry.fetches = std::move(fetches);
  entry.reservation = std::move(reservation);
  if (piece.audio.length > 0) FetchAudio(entry, urgency, now);
}

void ReadAhead::FetchAudio(Entry& entry, Urgency urgency, absl::Time now) {
  const AudioPiece& audio = entry.piece.audio;
  const ClipIndex& index = audio.clip->index;
  const PlayClock& clock = viewer_.clock();
  // The papers' policies must see a stream's reads in one sequence.
  const bool scheduled =
      entry.reservation != nullptr && clock.rules().MaySkipBlocks();
  if (previous_.audio != audio.clip) previous_.audio_fetches.clear();
  const int64_t end = audio.offset + audio.length;
  std::vector<std::shared_ptr<Fetch>> fetches;
  for (int64_t at = audio.offset; at < end; at = fetches.back()->end()) {
    if (auto earlier = FetchHolding(previous_.audio_fetches, at)) {
      fetches.push_back(std::move(earlier));
      continue;
    }
    FetchRequest request{
        .clip = audio.clip,
        .offset = at,
        .end = std::min(index.video_bytes(), audio.clip->layout.ReadEnd(at))};
    if (scheduled) {
      request.urgency = urgency;
      request.stream = entry.reservation->stream();
      request.play_time = clock.Deadline(entry.position, now);
      request.play_length =
          index.TimeOfByte(request.end) - index.TimeOfByte(at);
      request.bypass_cache = options_.bypass_cache;
      if (urgency != Urgency::kTimed) request.opening_end = end;
    }
    fetches.push_back(fetcher_.Get(std::move(request), &waker_));
  }
  previous_.audio = audio.clip;
  previous_.audio_fetches = fetches;
  entry.audio_fetches = std::move(fetches);
}

// Returns the fetch of the piece before that holds this byte too, or null. A
// run that starts again in the same place still reads it for itself.
std::shared_ptr<Fetch> ReadAhead::FindEarlierFetch(const Piece& piece,
                                                   int64_t offset) const {
  if (piece.begins_excerpt || previous_.clip != piece.clip) {
    return nullptr;
  }
  return FetchHolding(previous_.fetches, offset);
}

bool ReadAhead::ReadsWholeBlocks(const Piece& piece) const {
  return is_stream() &&
         (piece.speed != 1 || !viewer_.clock().rules().long_reads());
}

// Decides the extent of the read that brings the entry's byte at `offset`.
FetchRequest ReadAhead::PlanRead(const Entry& entry, int64_t offset,
                                 Urgency urgency) const {
  const Piece& piece = entry.piece;
  const Clip& clip = *piece.clip;
  const PlayClock& clock = viewer_.clock();
  FetchRequest request{
      .clip = piece.clip, .offset = offset, .urgency = urgency};
  if (ReadsWholeBlocks(piece)) {
    request.end = clip.BlockEnd(offset);
    return request;
  }
  // It reads to the end of a block, where the next request may begin.
  const int64_t needed =
      is_stream() ? piece.run_end : piece.offset + piece.length;
  const int64_t last =
      needed == clip.index.video_bytes() ? needed : clip.BlockEnd(needed - 1);
  request.end = std::min(
      last, clock.running() ? clip.layout.ReadEnd(offset)
                            : clip.layout.FirstReadEnd(
                                  offset, clip.reserved_bytes_per_second()));
  if (urgency == Urgency::kUrgent || urgency == Urgency::kStart) {
    request.opening_end =
        is_stream() ? OpeningEnd(piece) : offset + clip.layout.block_bytes;
  }
  if (urgency == Urgency::kUrgent) {
    request.picture_end = piece.offset + piece.picture_bytes;
  }
  return request;
}

// Where the bytes end that follow on from `piece`, and play within the opening.
int64_t ReadAhead::OpeningEnd(const Piece& piece) const {
  int64_t end = piece.offset;
  for (const Entry& entry : entries_) {
    if (entry.position > viewer_.clock().rules().opening()) break;
    if (entry.piece.clip == piece.clip && entry.piece.offset == end) {
      end += entry.piece.length;
    }
  }
  return end;
}

absl::Time ReadAhead::TryStart(absl::Time now) {
  if (begun_ == 0) return absl::InfiniteFuture();
  absl::Time arrived = now;
  absl::Time granted = absl::InfiniteFuture();
  PlayClock& clock = viewer_.clock();
  for (size_t i = 0; i < begun_; ++i) {
    const Piece& piece = entries_[i].piece;
    if (Arrived(entries_[i]) < piece.offset + piece.length) {
      arrived = absl::InfiniteFuture();
    }
    for (const std::shared_ptr<Fetch>& fetch : entries_[i].fetches) {
      if (!fetch->complete() && !clock.rules().long_reads()) {
        arrived = absl::InfiniteFuture();
      }
      granted = std::min(granted, fetch->start_play().value_or(granted));
    }
  }
  const absl::Time start = clock.rules().StartTime(arrived, granted);
  if (start > now) return start;
  clock.Start(now, options_.fragments ? clock.rules().FragmentLag()
                                      : absl::ZeroDuration());
  return absl::InfiniteFuture();
}

void ReadAhead::Restart(Urgency urgency) {
  PlayClock stopped(urgency);
  stopped.set_rules(viewer_.clock().rules());
  viewer_.clock() = stopped;
  previous_ = {};
  begun_ = 0;
  end_ = absl::ZeroDuration();
  for (Entry& entry : entries_) {
    entry.fetches.clear();
    entry.audio_fetches.clear();
    entry.position = end_;
    end_ += entry.piece.shown;
  }
}

void ReadAhead::Clear(Urgency urgency) {
  previous_ = {};
  entries_.clear();
  Restart(urgency);
}

bool ReadAhead::WaitsForSpareTime(const Entry& entry) {
  const Piece& piece = entry.piece;
  return AnyWaitsForSpareTime(entry.fetches, piece.offset + piece.length) ||
         AnyWaitsForSpareTime(entry.audio_fetches,
                              piece.audio.offset + piece.audio.length);
}

bool ReadAhead::AwaitsSpareTime() const {
  return std::ranges::any_of(entries_, WaitsForSpareTime);
}

bool ReadAhead::IsHeadSpare() const {
  return std::ranges::all_of(head().fetches, [](const auto& fetch) {
    return fetch->urgency() == Urgency::kSpare;
  });
}

std::optional<Piece> ReadAhead::DropOverdue(absl::Time now) {
  const auto waiting = std::ranges::find_if(entries_, WaitsForSpareTime);
  if (waiting == entries_.end() ||
      viewer_.clock().DueTime(waiting->position) > now) {
    return std::nullopt;
  }
  Piece piece = std::move(waiting->piece);
  end_ = waiting->position;
  previous_ = {};
  entries_.erase(waiting, entries_.end());
  begun_ = entries_.size();
  return piece;
}

void ReadAhead::DropFrom(absl::Duration position) {
  end_ = position;
  previous_ = {};
  entries_.clear();
  begun_ = 0;
}

int64_t ReadAhead::held_bytes() const {
  int64_t bytes = 0;
  for (const Entry& entry : entries_) bytes += entry.piece.length;
  return bytes;
}

bool ReadAhead::HoldsLaterRun() const {
  return std::ranges::any_of(entries_, [](const Entry& entry) {
    return entry.piece.begins_run.has_value();
  });
}

// The offset up to which the entry's own bytes are here.
int64_t ReadAhead::Arrived(const Entry& entry) {
  const Piece& piece = entry.piece;
  int64_t arrived =
      piece.offset + std::max<int64_t>(entry.sent, std::ssize(entry.peeked));
  for (const std::shared_ptr<Fetch>& fetch : entry.fetches) {
    arrived = std::max(arrived, fetch->arrived());
    if (!fetch->complete()) break;
  }
  const bool lacks_audio = std::ssize(AudioOf(entry)) < piece.audio.length;
  return std::min(arrived, piece.offset + piece.length - (lacks_audio ? 1 : 0));
}

absl::Cord ReadAhead::AudioOf(const Entry& entry) {
  const AudioPiece& audio = entry.piece.audio;
  return FetchedBytes(entry.audio_fetches, audio.offset,
                      audio.offset + audio.length);
}

int64_t ReadAhead::ReadyBytes() const {
  return Arrived(head()) - head().piece.offset - head().sent;
}

absl::Cord ReadAhead::Ready() const {
  const Entry& entry = head();
  absl::Cord bytes = entry.peeked.Subcord(entry.sent, entry.peeked.size());
  bytes.Append(FetchedBytes(entry.fetches,
                            entry.piece.offset + entry.sent + std::ssize(bytes),
                            Arrived(entry)));
  return bytes;
}

std::optional<absl::Cord> ReadAhead::Surplus() const {
  if (head().fetches.empty()) return absl::Cord();
  const Fetch& last = *head().fetches.back();
  if (!last.complete()) return std::nullopt;
  return last.Bytes(head().piece.offset + head().piece.length, last.end());
}

void ReadAhead::MarkPictureSent() {
  Entry& entry = entries_.front();
  entry.piece.begins_run.reset();
  entry.piece.begins_excerpt = false;
  entry.sent_ahead = entry.piece.picture_bytes;
}

void ReadAhead::MarkSent(int64_t bytes) {
  Entry& entry = entries_.front();
  entry.piece.begins_run.reset();
  entry.piece.begins_excerpt = false;
  entry.sent += bytes;
  if (entry.sent < entry.piece.length) return;
  entries_.pop_front();
  --begun_;
}

absl::Status ReadAhead::failure() const {
  for (size_t i = 0; i < begun_; ++i) {
    for (const Fetches* fetches :
         {&entries_[i].fetches, &entries_[i].audio_fetches}) {
      for (const std::shared_ptr<Fetch>& fetch : *fetches) {
        if (!fetch->failure().ok()) return fetch->failure();
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace segue
