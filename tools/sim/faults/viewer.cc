#include "tools/sim/faults/viewer.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "absl/strings/str_cat.h"

namespace segue::faults {
namespace {

constexpr absl::Duration kMeanDwell = absl::Seconds(20);
// A start or jump that takes longer than this counts as a stall.
constexpr absl::Duration kLongestWait = absl::Seconds(2);

}  // namespace

Viewer::Viewer(Cluster& cluster, NodeContext& node, bool strict)
    : cluster_(cluster), node_(node), strict_(strict) {
  PlayAfter({});
}

void Viewer::PlayAfter(absl::Duration delay) {
  next_jump_.After(delay, [this] { Play(); });
}

void Viewer::Play() {
  const v1::Clip& clip = cluster_.AnyOf(cluster_.stored).second->record;
  const Cue cue{.clip = clip.name(),
                .at = world_.Between(
                    {}, absl::Microseconds(clip.summary().duration_us() - 1))};
  const auto answer = std::bind_front(&Viewer::OnAnswer, this, world_.now());
  if (open_) return stream_->Jump(0, cue, answer);
  stream_.emplace(node_, Stream::Options{.format = Format::kBlocks,
                                         .mean_dwell = kMeanDwell,
                                         .bypass_cache = true});
  stream_->Open(0, cue, answer);
}

void Viewer::OnAnswer(absl::Time asked,
                      const absl::StatusOr<Stream::Start>& start) {
  if (!start.ok()) {
    // Only the first request is sure to be made in a healthy cluster.
    world_.Log(ever_opened_ ? "later requests refused" : "streams refused",
               start.status().message());
    return PlayAfter(world_.Between(absl::Seconds(1), absl::Seconds(4)));
  }
  if (!std::exchange(open_, true)) {
    world_.Count("streams");
    stream_->Attach(*this);
  }
  ever_opened_ = true;
  run_ = *start;
  ExpectBlockBy(asked + kLongestWait);
  PlayAfter(kMeanDwell * world_.random().Exponential());
}

void Viewer::OnMedia(Stream::Media media) {
  world_.Count("blocks played");
  const std::string& name = run_.clip->record.name();
  const int64_t block = run_.clip->BlockOf(media.offset);
  if (!media.bytes.StartsWith(StampOf(name, block))) {
    world_.Violate(Promise::kRightBytes,
                   absl::StrCat("block ", block, " of ", name, " was wrong"));
  }
  origin_ = std::max(origin_, world_.now() - media.play_time);
  ExpectBlockBy(media.clip_end == run_.clip->index.duration()
                    ? absl::InfiniteFuture()
                    : origin_ + (media.clip_end - run_.clip_time));
}

void Viewer::ExpectBlockBy(absl::Time due) {
  next_block_.At(due, [this] { Stall("stalled"); });
}

void Viewer::OnEnd(absl::Status status) {
  world_.Count("streams ended");
  Stall(absl::StrCat("ended: ", status.message()));
  open_ = false;
  next_block_.Cancel();
  PlayAfter(world_.Between(absl::Seconds(1), absl::Seconds(4)));
}

void Viewer::Stall(absl::string_view what) {
  if (!cluster_.stored.contains(run_.clip->id())) return;
  world_.Count("stalls beyond the promise");
  if (!strict_) return;
  world_.Violate(
      Promise::kNoStall,
      absl::StrCat("a stream of ", run_.clip->record.name(), " ", what));
}

}  // namespace segue::faults
