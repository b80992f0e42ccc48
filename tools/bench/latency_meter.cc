#include "tools/bench/latency_meter.h"

#include <algorithm>
#include <utility>

#include "common/runtime/crc32c.h"

namespace segue {
namespace {

void CountReason(ViewerStats& stats, const std::string& reason, int64_t times) {
  constexpr size_t kMaxReasons = 4;
  if (stats.reasons.size() < kMaxReasons || stats.reasons.contains(reason)) {
    stats.reasons[reason] += times;
  }
}

}  // namespace

void ViewerStats::Add(const ViewerStats& other) {
  using S = ViewerStats;
  for (auto count :
       {&S::streams, &S::refused, &S::ended, &S::resumed, &S::stalls,
        &S::blocks, &S::bytes, &S::corrupt_blocks, &S::failed_jumps}) {
    this->*count += other.*count;
  }
  for (auto samples :
       {&S::jump_latency, &S::first_frame_latency, &S::start_latency}) {
    const std::vector<absl::Duration>& more = other.*samples;
    (this->*samples).insert((this->*samples).end(), more.begin(), more.end());
  }
  for (auto first :
       {&S::first_refusal, &S::first_failed_jump, &S::first_ending}) {
    (this->*first).Update(other.*first);
  }
  for (const auto& [reason, times] : other.reasons) {
    CountReason(*this, reason, times);
  }
}

void LatencyMeter::OnRequest(uint64_t request, absl::Time now) {
  if (ended_) return FailJump("its stream had ended", absl::ZeroDuration());
  if (!waiting() && now > buffered_until_) ++stats_().stalls;
  pending_.push_back(
      {.id = request, .sent = now, .jump = std::exchange(opened_, true)});
}

bool LatencyMeter::OnStart(uint64_t request, const BenchClip& clip,
                           absl::Duration clip_time, bool resumed) {
  if (!std::exchange(admitted_, true)) ++stats_().streams;
  const bool repeated = std::exchange(request_, request) == request;
  clip_ = &clip;
  clip_time_ = clip_time;
  next_offset_.reset();
  bytes_since_start_ = 0;
  block_checksum_ = 0;
  const bool awaited =
      std::ranges::count(pending_, request, &PendingRequest::id) > 0;
  if (awaited) {
    origin_.reset();
    buffered_until_ = absl::InfiniteFuture();
  }
  resumed_ = resumed;
  if (resumed) ++stats_().resumed;
  return !awaited && !repeated;
}

void LatencyMeter::OnPlayable(absl::Duration play_time, absl::Duration clip_end,
                              absl::Time now) {
  if (!origin_.has_value()) {
    origin_ = now - play_time;
  } else if (resumed_ || play_time < last_play_time_) {
    // The server's play clock has restarted, but the viewer's has not.
    origin_ = std::min(buffered_until_, now + kJumpTimeout) - play_time;
  }
  resumed_ = false;
  last_play_time_ = play_time;
  if (now > *origin_ + play_time) {
    // Once a viewer has sent a jump, it no longer watches the earlier video.
    if (!waiting() || pending_.back().id <= request_) ++stats_().stalls;
    origin_ = now - play_time;
  }
  buffered_until_ =
      *origin_ + play_time + clip_end - std::exchange(clip_time_, clip_end);
}

void LatencyMeter::OnData(int64_t offset, const absl::Cord& data,
                          absl::Time now) {
  ViewerStats& stats = stats_();
  const auto size = static_cast<int64_t>(data.size());
  stats.bytes += size;
  bytes_since_start_ += size;
  for (PendingRequest& request : pending_) {
    if (request.id <= request_ && bytes_since_start_ >= kFirstFrameBytes) {
      request.first_frame = request.first_frame.value_or(now - request.sent);
    }
  }
  // Bytes that were skipped or repeated count as corrupt too.
  const bool in_order = offset == next_offset_.value_or(offset);
  if (!in_order) ++stats.corrupt_blocks;
  const int64_t end = offset + size;
  next_offset_ = end;
  block_checksum_ = Crc32c(data, block_checksum_);
  if (end % clip_->block_bytes != 0 && end != clip_->index.video_bytes())
    return;

  ++stats.blocks;
  const int64_t block = (end - 1) / clip_->block_bytes;
  const uint32_t found = std::exchange(block_checksum_, 0);
  if (in_order &&
      (block < 0 || block >= clip_->blocks() ||
       found != clip_->index.proto().block_crc32c(static_cast<int>(block)))) {
    ++stats.corrupt_blocks;
  }
  RecordAnswers(now);
}

// A whole block answers its own request, and every request that it overtook.
void LatencyMeter::RecordAnswers(absl::Time now) {
  for (; waiting() && pending_.front().id <= request_; pending_.pop_front()) {
    const PendingRequest& request = pending_.front();
    const absl::Duration waited = now - request.sent;
    ViewerStats& stats = stats_();
    if (request.jump) {
      stats.jump_latency.push_back(waited);
      stats.first_frame_latency.push_back(request.first_frame.value_or(waited));
    } else {
      stats.start_latency.push_back(waited);
    }
  }
}

void LatencyMeter::OnRefused(uint64_t request, const absl::Status& why,
                             absl::Time now) {
  if (absl::IsAborted(why)) return;
  stats_().first_failed_jump.Update(why);
  const auto found = std::ranges::find(pending_, request, &PendingRequest::id);
  if (found == pending_.end()) return;
  FailJump(why.message(), now - found->sent);
  pending_.erase(found);
}

void LatencyMeter::OnEnd(const absl::Status& why, absl::Time now) {
  if (std::exchange(ended_, true)) return;
  ViewerStats& stats = stats_();
  const std::string reason =
      why.ok() ? "no answer in time" : std::string(why.message());
  if (!admitted_) {
    ++stats.refused;
    stats.first_refusal.Update(why);
    CountReason(stats, reason, 1);
  } else if (!why.ok()) {
    ++stats.ended;
    stats.first_ending.Update(why);
    CountReason(stats, reason, 1);
    // The next block never comes. That is a stall, unless admission control
    // ended the stream and said so.
    if (!absl::IsResourceExhausted(why)) ++stats.stalls;
  } else if (strict_ ? !origin_.has_value() || now > buffered_until_
                     : !waiting() && now > buffered_until_) {
    ++stats.stalls;
  }
  for (const PendingRequest& request : std::exchange(pending_, {})) {
    if (request.jump) FailJump(reason, now - request.sent);
  }
}

void LatencyMeter::FailJump(absl::string_view why, absl::Duration waited) {
  ViewerStats& stats = stats_();
  ++stats.failed_jumps;
  const absl::Duration latency =
      strict_ ? std::max(kJumpTimeout, waited) : kJumpTimeout;
  stats.jump_latency.push_back(latency);
  stats.first_frame_latency.push_back(latency);
  CountReason(stats, std::string(why), 1);
}

}  // namespace segue
