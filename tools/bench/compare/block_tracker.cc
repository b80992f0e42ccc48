#include "tools/bench/compare/block_tracker.h"

namespace segue::compare {

uint64_t BlockTracker::OnRequest(const ClipPosition& position, absl::Time now) {
  meter_.OnRequest(++requests_, now);
  if (!meter_.ended()) unstarted_[requests_] = position;
  return requests_;
}

void BlockTracker::OnStart(uint64_t request) {
  const auto found = unstarted_.find(request);
  if (found == unstarted_.end() || meter_.ended()) return;
  request_ = request;
  play_time_ = absl::ZeroDuration();
  MoveTo(found->second);
  unstarted_.erase(unstarted_.begin(), std::next(found));
}

void BlockTracker::OnBytes(absl::string_view bytes, absl::Time now) {
  if (request_ == 0) {
    return meter_.OnEnd(absl::DataLossError("bytes came before any start"),
                        now);
  }
  while (!bytes.empty() && !meter_.ended()) {
    const absl::string_view piece =
        bytes.substr(0, kBlockBytes - bytes_in_block_);
    bytes.remove_prefix(piece.size());
    const int64_t offset = position_.block * kBlockBytes + bytes_in_block_;
    bytes_in_block_ += std::ssize(piece);
    const bool whole = bytes_in_block_ == kBlockBytes;
    if (whole) {
      bytes_in_block_ = 0;
      meter_.OnPlayable(play_time_, ++position_.block * block_time_, now);
      play_time_ += block_time_;
    }
    meter_.OnData(offset, absl::MakeCordFromExternal(piece, [] {}), now);
    if (position_.block == clips_[position_.clip].blocks()) {
      MoveTo({.clip = next_clip_});
    }
  }
}

void BlockTracker::MoveTo(const ClipPosition& position) {
  position_ = position;
  bytes_in_block_ = 0;
  meter_.OnStart(request_, clips_[position.clip], position.block * block_time_,
                 /*resumed=*/false);
}

}  // namespace segue::compare
