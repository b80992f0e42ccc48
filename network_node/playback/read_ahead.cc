#include "network_node/playback/read_ahead.h"

#include <algorithm>
#include <utility>

namespace segue {

absl::Time ReadAhead::Schedule(FragmentCursor& cursor, absl::Time now) {
  absl::Time wakeup = ReviewSpareReads(now);
  for (;; ++begun_) {
    const bool all_begun = begun_ == entries_.size();
    const absl::Time due =
        ReadTime(all_begun ? end_ : entries_[begun_].position);
    if (due > now) return std::min(wakeup, due);
    if (all_begun) {
      if (cursor.done()) return wakeup;
      entries_.push_back({cursor.Take(), end_});
      end_ += entries_.back().piece.shown;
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
  return !empty() && position > head().position + clock.window()
             ? absl::InfiniteFuture()
             : clock.DueTime(position);
}

// Gives a deadline to each spare read whose time has come.
absl::Time ReadAhead::ReviewSpareReads(absl::Time now) {
  absl::Time wakeup = absl::InfiniteFuture();
  for (size_t i = 0; i < std::min(begun_, options_.early_pieces); ++i) {
    Entry& entry = entries_[i];
    if (entry.fetches.empty() || entry.fetches.back()->complete()) continue;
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
    if (auto bytes = viewer_.Peek(piece.clip->BlockOf(piece.offset))) {
      entry.peeked = *std::move(bytes);
      return true;
    }
  }
  auto disk_time = viewer_.DiskTimeFor(entry.position, waker_);
  if (!disk_time.has_value()) return false;
  const PlayClock& clock = viewer_.clock();
  const Urgency urgency = disk_time->reservation == nullptr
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
    FetchBlocks(entry, urgency, std::move(disk_time->reservation), now);
  } else if (first_try) {
    FetchBlocks(entry, urgency, nullptr, now);
  }
  return true;
}

void ReadAhead::FetchBlocks(Entry& entry, Urgency urgency,
                            std::shared_ptr<Reservation> reservation,
                            absl::Time now) {
  const Piece& piece = entry.piece;
  const Clip& clip = *piece.clip;
  const PlayClock& clock = viewer_.clock();
  const int64_t first = clip.BlockOf(piece.offset);
  std::vector<std::shared_ptr<Fetch>> fetches;
  for (int64_t block = first;
       block <= clip.BlockOf(piece.offset + piece.length - 1); ++block) {
    // A run that starts again in the same block still reads it for itself.
    const int64_t shared = block - previous_.first_block;
    if (!piece.begins_run.has_value() && previous_.clip == piece.clip &&
        shared >= 0 && shared < std::ssize(previous_.fetches)) {
      fetches.push_back(previous_.fetches[shared]);
      continue;
    }
    BlockRequest request{piece.clip, block, urgency};
    if (reservation != nullptr) {
      const absl::Duration begins = std::max(
          piece.clip_time, clip.index.TimeOfByte(clip.BlockStart(block)));
      request.stream = reservation->stream();
      request.play_time = clock.Deadline(entry.position, now) +
                          clock.rules().BlockDelay(begins - piece.clip_time);
      request.play_length =
          clip.index.TimeOfByte(clip.BlockStart(block + 1)) - begins;
      request.bypass_cache =
          options_.bypass_cache || !clock.rules().MaySkipBlocks();
    }
    fetches.push_back(fetcher_.Get(std::move(request), &waker_));
  }
  if (options_.fragments) previous_ = {piece.clip, first, fetches};
  entry.fetches = std::move(fetches);
  entry.reservation = std::move(reservation);
}

absl::Time ReadAhead::TryStart(absl::Time now) {
  if (begun_ == 0) return absl::InfiniteFuture();
  absl::Time arrived = now;
  absl::Time granted = absl::InfiniteFuture();
  for (size_t i = 0; i < begun_; ++i) {
    for (const std::shared_ptr<Fetch>& fetch : entries_[i].fetches) {
      if (!fetch->complete()) arrived = absl::InfiniteFuture();
      granted = std::min(granted, fetch->start_play().value_or(granted));
    }
  }
  PlayClock& clock = viewer_.clock();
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
    entry.position = end_;
    end_ += entry.piece.shown;
  }
}

void ReadAhead::Clear(Urgency urgency) {
  previous_ = {};
  entries_.clear();
  Restart(urgency);
}

absl::Cord ReadAhead::HeadBlocks() const {
  absl::Cord blocks = head().peeked;
  for (const std::shared_ptr<Fetch>& fetch : head().fetches) {
    blocks.Append(fetch->data());
    if (!fetch->complete()) break;
  }
  return blocks;
}

absl::Cord ReadAhead::Ready() const {
  const Piece& piece = head().piece;
  return HeadBlocks().Subcord(
      piece.offset % piece.clip->layout.block_bytes + head().sent,
      piece.length - head().sent);
}

void ReadAhead::MarkSent(int64_t bytes) {
  Entry& entry = entries_.front();
  entry.piece.begins_run.reset();
  entry.sent += bytes;
  if (entry.sent < entry.piece.length) return;
  entries_.pop_front();
  --begun_;
}

absl::Status ReadAhead::failure() const {
  for (size_t i = 0; i < begun_; ++i) {
    for (const std::shared_ptr<Fetch>& fetch : entries_[i].fetches) {
      if (!fetch->failure().ok()) return fetch->failure();
    }
  }
  return absl::OkStatus();
}

}  // namespace segue
