#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/placement/placement.h"
#include "tools/bench/compare/block_tracker.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/http_players.h"

namespace segue::compare {
namespace {

constexpr char kFileName[] = "blocks";

// Where each unit lies and how busy each disk is. All viewers share one.
struct Stripe {
  struct Extent {
    int disk = 0;
    int64_t offset = 0;
  };
  // Ordered so that the disk that should answer soonest comes first.
  struct Queue {
    bool operator<(const Queue& other) const {
      return std::tie(reads, began) < std::tie(other.reads, other.began);
    }

    int reads = 0;
    // When the disk began the read that it is on.
    absl::Time began;
  };

  RangeOptions options;
  // By clip, unit and copy.
  std::vector<std::vector<std::vector<Extent>>> extents;
  // By disk.
  std::vector<Queue> queues;
};

// A read that is counted in its disk's queue until this object is destroyed.
class QueuedRead {
 public:
  QueuedRead(std::shared_ptr<Stripe> stripe, int disk)
      : stripe_(std::move(stripe)), queue_(stripe_->queues[disk]) {
    if (queue_.reads++ == 0) queue_.began = MonotonicNow();
  }
  ~QueuedRead() {
    --queue_.reads;
    queue_.began = MonotonicNow();
  }

 private:
  const std::shared_ptr<Stripe> stripe_;
  Stripe::Queue& queue_;
};

class RangePlayer final : public Player {
 public:
  RangePlayer(const Context& context, http::ClientPool& http,
              std::shared_ptr<Stripe> stripe)
      : meter_(context.meter),
        tracker_(context.clips, context.next_clip(), context.meter),
        block_time_(BlockPlayTime(context.clips)),
        http_(http),
        stripe_(std::move(stripe)),
        timer_(context.loop) {}

  // A read that has been asked for runs to its end: nginx cannot take back one
  // that a thread has begun.
  void Play(const ClipPosition& position) override {
    tracker_.OnStart(tracker_.OnRequest(position, MonotonicNow()));
    if (meter_.ended()) return;
    request_.Reset();
    timer_.Cancel();
    clip_ = position.clip;
    offset_ = position.block * kBlockBytes;
    due_ = absl::InfinitePast();
    Fetch(/*first=*/true);
  }

 private:
  void Fetch(bool first) {
    const ReadSize& size = stripe_->options.size;
    const int64_t bytes = size.RangeEnd(offset_, first) - offset_;
    const Stripe::Extent extent = std::ranges::min(
        stripe_->extents[clip_][offset_ / size.unit_bytes], std::less(),
        [this](const auto& copy) { return stripe_->queues[copy.disk]; });
    const int64_t start = extent.offset + offset_ % size.unit_bytes;
    http_.Send(
        {.target = absl::StrCat("/", DiskFileSystem::FolderName(extent.disk),
                                "/", kFileName),
         .headers = {{"Range",
                      absl::StrCat("bytes=", start, "-", start + bytes - 1)}},
         .on_body = request_.Guard([this](absl::string_view body) {
           tracker_.OnBytes(body, MonotonicNow());
         }),
         .done = request_.Guard(
             [this, bytes,
              read = std::make_shared<QueuedRead>(stripe_, extent.disk)](
                 const absl::Status& status) { OnFetched(status, bytes); })});
  }

  void OnFetched(const absl::Status& status, int64_t bytes) {
    const absl::Time now = MonotonicNow();
    if (!status.ok()) return meter_.OnEnd(status, now);
    const RangeOptions& options = stripe_->options;
    offset_ += bytes;
    if (offset_ ==
        std::ssize(stripe_->extents[clip_]) * options.size.unit_bytes) {
      clip_ = tracker_.next_clip();
      offset_ = 0;
    }
    due_ = std::max(now, due_) + bytes / kBlockBytes * block_time_;
    timer_.At(due_ - options.read_ahead, [this] { Fetch(/*first=*/false); });
  }

  LatencyMeter& meter_;
  BlockTracker tracker_;
  const absl::Duration block_time_;
  http::ClientPool& http_;
  const std::shared_ptr<Stripe> stripe_;
  // Where the range being fetched begins, and when it is to play.
  size_t clip_ = 0;
  int64_t offset_ = 0;
  absl::Time due_;
  Timer timer_;
  // Reset by a jump, so that the bytes of earlier requests are ignored.
  Lifetime request_;
};

}  // namespace

absl::StatusOr<HttpPlayerMaker> StripeForRangePlayers(
    const std::vector<BenchClip>& clips, const RangeOptions& options,
    DiskFileSystem& disks) {
  std::vector<DiskLocation> locations(disks.disks());
  for (int disk = 0; disk < disks.disks(); ++disk) {
    locations[disk] = {DiskId(disk), NodeId(disk % options.nodes)};
  }
  const auto stripe = std::make_shared<Stripe>();
  stripe->options = options;
  const int64_t unit_blocks = options.size.unit_bytes / kBlockBytes;
  stripe->queues.resize(disks.disks());
  stripe->extents.resize(clips.size());
  for (size_t clip = 0; clip < clips.size(); ++clip) {
    ASSIGN_OR_RETURN(
        const Layout layout,
        PlaceClip(
            {.copies = options.copies, .stripe_bytes = options.size.unit_bytes},
            clips[clip].index.video_bytes(), locations, clip));
    for (int64_t unit = 0; unit < layout.chunk_count(); ++unit) {
      const std::string bytes =
          ReadBlocks(clip, unit * unit_blocks, unit_blocks);
      auto& extents = stripe->extents[clip].emplace_back();
      for (DiskId id : layout.DisksOf(unit)) {
        const auto disk = static_cast<int>(id.value());
        ASSIGN_OR_RETURN(const int64_t offset,
                         disks.Append(disk, kFileName, bytes));
        extents.push_back({disk, offset});
      }
    }
  }
  return [stripe](const Player::Context& context, http::ClientPool& http) {
    return std::make_unique<RangePlayer>(context, http, stripe);
  };
}

}  // namespace segue::compare
