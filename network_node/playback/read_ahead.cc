#include "network_node/playback/read_ahead.h"

#include <algorithm>

namespace segue {
namespace {

// The papers' policies deliver each byte just as it plays, but a fragment can
// only leave whole. So MP4 viewers run a fragment behind.
constexpr absl::Duration kFragmentLag = absl::Milliseconds(600);

}  // namespace

ReadAhead::ReadAhead(Fetcher& fetcher, Format format, bool bypass_cache,
                     std::function<void()> on_progress)
    : fetcher_(fetcher),
      format_(format),
      bypass_cache_(bypass_cache),
      on_progress_(std::move(on_progress)) {}

void ReadAhead::Rewind(Urgency urgency) {
  opening_urgency_ = urgency;
  origin_.reset();
  latest_ = {};
  wanted_ = 0;
  end_ = absl::ZeroDuration();
  for (Step& step : steps_) {
    step.fetches.clear();
    step.play_time = end_;
    end_ += step.piece.shown;
  }
}

void ReadAhead::Clear(Urgency urgency) {
  steps_.clear();
  Rewind(urgency);
}

absl::Time ReadAhead::WantTime(absl::Duration play_time,
                               const StreamContract& contract,
                               absl::Time now) const {
  if (!started()) {
    return play_time <= contract.opening ? now : absl::InfiniteFuture();
  }
  // A viewer who falls behind holds no more than one who keeps up.
  if (!empty() && play_time > head().play_time + contract.read_ahead + lag_) {
    return absl::InfiniteFuture();
  }
  return When(play_time) - lag_ - contract.read_ahead;
}

absl::Time ReadAhead::NextNeeded(const StreamContract& contract,
                                 absl::Time now) const {
  return WantTime(end_, contract, now);
}

void ReadAhead::Append(Piece piece, std::optional<uint64_t> begins_request) {
  steps_.push_back({std::move(piece), begins_request, end_});
  end_ += steps_.back().piece.shown;
}

absl::Time ReadAhead::Want(const Reservation& reservation, absl::Time now) {
  for (; wanted_ < steps_.size(); ++wanted_) {
    Step& step = steps_[wanted_];
    const absl::Time due =
        WantTime(step.play_time, reservation.contract(), now);
    if (due > now) return due;
    WantStep(step, reservation, now);
  }
  return absl::InfiniteFuture();
}

void ReadAhead::WantStep(Step& step, const Reservation& reservation,
                         absl::Time now) {
  const Piece& piece = step.piece;
  const Clip& clip = *piece.clip;
  const int64_t first = clip.BlockOf(piece.offset);
  for (int64_t block = first;
       block <= clip.BlockOf(piece.offset + piece.length - 1); ++block) {
    // A run that starts again in the same block still reads it for itself.
    const int64_t held = block - latest_.first_block;
    if (!step.begins_request.has_value() && latest_.clip == piece.clip &&
        held >= 0 && held < std::ssize(latest_.fetches)) {
      step.fetches.push_back(latest_.fetches[held]);
      continue;
    }
    const absl::Duration begins = std::max(
        piece.clip_time, clip.index.TimeOfByte(clip.BlockStart(block)));
    absl::Time play_time = (started() ? When(-lag_) : now) + step.play_time;
    if (reservation.contract().policy_starts_play)
      play_time += begins - piece.clip_time;
    step.fetches.push_back(fetcher_.Get(
        {.clip = piece.clip,
         .block = block,
         .urgency = started() ? Urgency::kTimed : opening_urgency_,
         .stream = reservation.stream(),
         .play_time = play_time,
         .play_length =
             clip.index.TimeOfByte(clip.BlockStart(block + 1)) - begins,
         .bypass_cache =
             bypass_cache_ || !reservation.contract().interchangeable},
        on_progress_));
  }
  latest_ = {piece.clip, first, step.fetches};
}

absl::Time ReadAhead::TryStart(const StreamContract& contract, absl::Time now) {
  if (wanted_ == 0) return absl::InfiniteFuture();
  absl::Time start = absl::InfiniteFuture();
  bool all_here = true;
  for (size_t i = 0; i < wanted_; ++i) {
    for (const std::shared_ptr<Fetch>& fetch : steps_[i].fetches) {
      all_here = all_here && fetch->complete();
      start = std::min(start, fetch->start_play().value_or(start));
    }
  }
  if (!contract.policy_starts_play || start == absl::InfiniteFuture()) {
    start = all_here ? now : absl::InfiniteFuture();
  }
  if (start > now) return start;
  lag_ = contract.policy_starts_play && format_ == Format::kMp4
             ? kFragmentLag
             : absl::ZeroDuration();
  origin_ = now + lag_;
  return absl::InfiniteFuture();
}

absl::Cord ReadAhead::Ready() const {
  const Step& step = head();
  absl::Cord blocks;
  for (const std::shared_ptr<Fetch>& fetch : step.fetches) {
    blocks.Append(fetch->data());
    if (!fetch->complete()) break;
  }
  return blocks.Subcord(
      step.piece.offset % step.piece.clip->layout.block_bytes + step.sent,
      step.piece.length - step.sent);
}

void ReadAhead::MarkSent(int64_t bytes) {
  Step& step = steps_.front();
  step.begins_request.reset();
  step.sent += bytes;
  if (step.sent < step.piece.length) return;
  // Whole blocks have no piece after them to share with.
  if (format_ == Format::kBlocks && wanted_ == 1 &&
      step.fetches.back()->complete()) {
    latest_ = {};
  }
  steps_.pop_front();
  --wanted_;
}

absl::Status ReadAhead::failure() const {
  for (size_t i = 0; i < wanted_; ++i) {
    for (const std::shared_ptr<Fetch>& fetch : steps_[i].fetches) {
      if (!fetch->failure().ok()) return fetch->failure();
    }
  }
  return absl::OkStatus();
}

}  // namespace segue
