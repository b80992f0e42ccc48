#include <algorithm>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/placement/placement.h"
#include "tools/bench/compare/players.h"

namespace segue::compare {
namespace {

constexpr char kFileName[] = "blocks";

// What the viewers of one server know between them.
struct Stripe {
  struct Extent {
    int disk = 0;
    int64_t offset = 0;
  };
  // The less busy disk is the lesser.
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

// A read that is counted in its disk's queue for as long as this lives.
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
  RangePlayer(const Context& context, std::shared_ptr<Stripe> stripe)
      : context_(context), stripe_(std::move(stripe)), timer_(context.loop) {}

  // A read that has been asked for runs to its end: nginx cannot take back one
  // that a thread has begun.
  void Play(int64_t request, Place place) override {
    run_.Reset();
    timer_.Cancel();
    context_.meter.OnRun(request);
    place_ = place;
    due_ = absl::InfinitePast();
    Fetch();
  }

 private:
  void Fetch() {
    const Stripe::Extent extent = std::ranges::min(
        stripe_->extents[place_.clip][place_.block], std::less(),
        [this](const auto& copy) { return stripe_->queues[copy.disk]; });
    context_.http.Send(
        {.target = absl::StrCat("/", ArmFileSystem::FolderName(extent.disk),
                                "/", kFileName),
         .range = absl::StrCat("bytes=", extent.offset, "-",
                               extent.offset + kBlockBytes - 1),
         .on_body = run_.Guard([this](absl::string_view bytes) {
           context_.meter.OnBytes(bytes, MonotonicNow());
         }),
         .done = run_.Guard(
             [this, read = std::make_shared<QueuedRead>(stripe_, extent.disk)](
                 const absl::Status& status) { OnFetched(status); })});
  }

  void OnFetched(const absl::Status& status) {
    const absl::Time now = MonotonicNow();
    if (!status.ok()) return context_.meter.OnEnd(status, now);
    if (++place_.block == std::ssize(stripe_->extents[place_.clip])) {
      place_ = {context_.next_clip, 0};
    }
    const absl::Time plays = std::max(now, due_);
    due_ = plays + kBlockPlayTime;
    timer_.At(plays, [this] { Fetch(); });
  }

  const Context context_;
  const std::shared_ptr<Stripe> stripe_;
  // The block being fetched, and when it is to play.
  Place place_;
  absl::Time due_;
  Timer timer_;
  Lifetime run_;
};

}  // namespace

absl::StatusOr<PlayerMaker> StripeForRangePlayers(const Library& library,
                                                  int copies, int nodes,
                                                  ArmFileSystem& disks) {
  std::vector<DiskLocation> locations(disks.disks());
  for (int disk = 0; disk < disks.disks(); ++disk) {
    locations[disk] = {DiskId(disk), NodeId(disk % nodes)};
  }
  const auto stripe = std::make_shared<Stripe>();
  stripe->queues.resize(disks.disks());
  stripe->extents.resize(library.clips());
  for (int clip = 0; clip < library.clips(); ++clip) {
    ASSIGN_OR_RETURN(
        const Layout layout,
        PlaceClip({.copies = copies}, library.clip_bytes(), locations, clip));
    for (int64_t block = 0; block < library.blocks_per_clip(); ++block) {
      const std::string bytes = Library::Block({clip, block});
      auto& extents = stripe->extents[clip].emplace_back();
      for (DiskId id : layout.DisksOf(block)) {
        const auto disk = static_cast<int>(id.value());
        ASSIGN_OR_RETURN(const int64_t offset,
                         disks.Append(disk, kFileName, bytes));
        extents.push_back({disk, offset});
      }
    }
  }
  return [stripe](const Player::Context& context) {
    return std::make_unique<RangePlayer>(context, stripe);
  };
}

}  // namespace segue::compare
