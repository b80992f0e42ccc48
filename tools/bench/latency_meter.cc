#include "tools/bench/viewer_meter.h"

#include <algorithm>

#include "common/runtime/crc32c.h"

namespace segue {
namespace {

void Note(Tally& tally, const std::string& reason, int64_t times) {
  constexpr size_t kMaxReasons = 4;
  if (tally.reasons.size() < kMaxReasons || tally.reasons.contains(reason)) {
    tally.reasons[reason] += times;
  }
}

void FailJump(absl::string_view why, Tally& tally) {
  ++tally.failed_jumps;
  tally.urgent.push_back(kJumpTimeout);
  Note(tally, std::string(why), 1);
}

}  // namespace

void Tally::Add(const Tally& other) {
  for (int64_t Tally::*count :
       {&Tally::streams, &Tally::refused, &Tally::ended, &Tally::resumed,
        &Tally::stalls, &Tally::blocks, &Tally::bytes, &Tally::corrupt_blocks,
        &Tally::failed_jumps}) {
    this->*count += other.*count;
  }
  urgent.insert(urgent.end(), other.urgent.begin(), other.urgent.end());
  start.insert(start.end(), other.start.begin(), other.start.end());
  for (const auto& [reason, times] : other.reasons) Note(*this, reason, times);
}

void ViewerMeter::OnOpenSent(uint64_t request, absl::Time now) {
  waits_.push_back({request, now, false});
}

void ViewerMeter::OnJumpSent(uint64_t request, absl::Time now, Tally& tally) {
  if (ended_) return FailJump("its stream had ended", tally);
  CountStarvation(now, tally);
  waits_.push_back({request, now, true});
}

bool ViewerMeter::OnStart(const v1::WatchResponse::Started& started,
                          const BenchClip& clip, bool resumed, Tally& tally) {
  if (!std::exchange(admitted_, true)) ++tally.streams;
  const bool same_run = request_ == started.request_id();
  request_ = started.request_id();
  clip_ = &clip;
  clip_time_ = absl::Microseconds(started.clip_time_us());
  next_offset_.reset();
  checksum_ = 0;
  const bool awaited =
      std::any_of(waits_.begin(), waits_.end(),
                  [this](auto& wait) { return wait.request == request_; });
  if (awaited) {
    origin_.reset();
    fed_until_ = absl::InfiniteFuture();
  }
  resumed_ = resumed;
  if (resumed) ++tally.resumed;
  return !awaited && !same_run;
}

void ViewerMeter::OnMedia(const v1::WatchResponse::Media& media,
                          const absl::Cord& data, absl::Time now,
                          Tally& tally) {
  tally.bytes += static_cast<int64_t>(data.size());
  Time(media, now, tally);
  Verify(media.offset(), data, now, tally);
}

void ViewerMeter::Time(const v1::WatchResponse::Media& media, absl::Time now,
                       Tally& tally) {
  const absl::Duration play_time = absl::Microseconds(media.play_time_us());
  if (!origin_.has_value()) {
    origin_ = now - play_time;
  } else if (std::exchange(resumed_, false) || play_time < last_play_time_) {
    // The node's clock has started again; the viewer's goes on.
    origin_ = std::min(fed_until_, now + kJumpTimeout) - play_time;
  }
  resumed_ = false;
  last_play_time_ = play_time;
  if (now > *origin_ + play_time) {
    // After a jump is sent, nobody is watching the old run.
    if (!waiting() || waits_.back().request <= request_) ++tally.stalls;
    origin_ = now - play_time;
  }
  const absl::Duration clip_end = absl::Microseconds(media.clip_end_us());
  fed_until_ =
      *origin_ + play_time + clip_end - std::exchange(clip_time_, clip_end);
}

void ViewerMeter::Verify(int64_t offset, const absl::Cord& data, absl::Time now,
                         Tally& tally) {
  const int64_t end = offset + static_cast<int64_t>(data.size());
  // Bytes that were skipped or repeated are as wrong as bytes that were
  // changed.
  const bool in_order = offset == next_offset_.value_or(offset);
  if (!in_order) ++tally.corrupt_blocks;
  next_offset_ = end;
  checksum_ = Crc32c(data, checksum_);
  if (end % clip_->block_bytes != 0 && end != clip_->index.video_bytes())
    return;

  ++tally.blocks;
  const int64_t block = (end - 1) / clip_->block_bytes;
  const uint32_t found = std::exchange(checksum_, 0);
  if (in_order &&
      (block < 0 || block >= clip_->blocks() ||
       found != clip_->index.proto().block_crc32c(static_cast<int>(block)))) {
    ++tally.corrupt_blocks;
  }
  // A jump that a later one overtook has waited until now too.
  for (; waiting() && waits_.front().request <= request_; waits_.pop_front()) {
    (waits_.front().jump ? tally.urgent : tally.start)
        .push_back(now - waits_.front().since);
  }
}

void ViewerMeter::OnRefused(uint64_t request, const absl::Status& why,
                            Tally& tally) {
  if (absl::IsAborted(why)) return;
  if (std::erase_if(waits_,
                    [request](auto& w) { return w.request == request; }) > 0) {
    FailJump(why.message(), tally);
  }
}

void ViewerMeter::OnEnd(const absl::Status& why, absl::Time now, Tally& tally) {
  if (std::exchange(ended_, true)) return;
  if (why.ok()) CountStarvation(now, tally);
  const std::string reason =
      why.ok() ? "no answer in time" : std::string(why.message());
  if (!admitted_ || !why.ok()) {
    ++(admitted_ ? tally.ended : tally.refused);
    Note(tally, reason, 1);
  }
  // Its next block never comes, unless admission ended it and said so.
  if (admitted_ && !why.ok() && !absl::IsResourceExhausted(why)) ++tally.stalls;
  for (const Wait& wait : std::exchange(waits_, {})) {
    if (wait.jump) FailJump(reason, tally);
  }
}

void ViewerMeter::CountStarvation(absl::Time now, Tally& tally) {
  if (!waiting() && now > fed_until_) ++tally.stalls;
}

}  // namespace segue
