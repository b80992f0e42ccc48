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

// Where each block lies and how busy each disk is. All viewers share one.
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

  // By clip, block and copy.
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
    position_ = position;
    due_ = absl::InfinitePast();
    Fetch();
  }

 private:
  void Fetch() {
    const Stripe::Extent extent = std::ranges::min(
        stripe_->extents[position_.clip][position_.block], std::less(),
        [this](const auto& copy) { return stripe_->queues[copy.disk]; });
    http_.Send(
        {.target = absl::StrCat("/", DiskFileSystem::FolderName(extent.disk),
                                "/", kFileName),
         .headers = {{"Range", absl::StrCat("bytes=", extent.offset, "-",
                                            extent.offset + kBlockBytes - 1)}},
         .on_body = request_.Guard([this](absl::string_view bytes) {
           tracker_.OnBytes(bytes, MonotonicNow());
         }),
         .done = request_.Guard(
             [this, read = std::make_shared<QueuedRead>(stripe_, extent.disk)](
                 const absl::Status& status) { OnFetched(status); })});
  }

  void OnFetched(const absl::Status& status) {
    const absl::Time now = MonotonicNow();
    if (!status.ok()) return meter_.OnEnd(status, now);
    if (++position_.block == std::ssize(stripe_->extents[position_.clip])) {
      position_ = {.clip = tracker_.next_clip()};
    }
    const absl::Time plays = std::max(now, due_);
    due_ = plays + kBlockPlayTime;
    timer_.At(plays, [this] { Fetch(); });
  }

  LatencyMeter& meter_;
  BlockTracker tracker_;
  http::ClientPool& http_;
  const std::shared_ptr<Stripe> stripe_;
  // The block being fetched, and when it is to play.
  ClipPosition position_;
  absl::Time due_;
  Timer timer_;
  // Reset by a jump, so that the bytes of earlier requests are ignored.
  Lifetime request_;
};

}  // namespace

absl::StatusOr<HttpPlayerMaker> StripeForRangePlayers(
    const std::vector<BenchClip>& clips, int copies, int nodes,
    DiskFileSystem& disks) {
  std::vector<DiskLocation> locations(disks.disks());
  for (int disk = 0; disk < disks.disks(); ++disk) {
    locations[disk] = {DiskId(disk), NodeId(disk % nodes)};
  }
  const auto stripe = std::make_shared<Stripe>();
  stripe->queues.resize(disks.disks());
  stripe->extents.resize(clips.size());
  for (size_t clip = 0; clip < clips.size(); ++clip) {
    ASSIGN_OR_RETURN(
        const Layout layout,
        PlaceClip({.copies = copies}, clips[clip].index.video_bytes(),
                  locations, clip));
    for (int64_t block = 0; block < clips[clip].blocks(); ++block) {
      const std::string bytes = ReadBlocks(clip, block);
      auto& extents = stripe->extents[clip].emplace_back();
      for (DiskId id : layout.DisksOf(block)) {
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
