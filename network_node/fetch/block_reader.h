// Reads from storage nodes, going to another copy when one fails or is late.
#pragma once

#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "common/model/stream_contract.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/congestion.h"
#include "network_node/fetch/node_stats.h"
#include "network_node/fetch/schedule_link.h"
#include "network_node/fetch/storage_link.h"

namespace segue {

class BlockReader {
 public:
  struct Order {
    std::shared_ptr<const StoredClip> clip;
    int64_t offset = 0;
    int64_t length = 0;
    // The copy to try first. Without one, that which this node is asking least
    // of.
    std::optional<Copy> granted;
    Urgency urgency = Urgency::kTimed;
    absl::Time deadline;
    absl::Time try_elsewhere = absl::InfiniteFuture();
    // In place of Layout::ArmPosition().
    std::optional<float> arm_position;
  };
  struct Result {
    absl::StatusOr<absl::Cord> bytes;
    // The first copy's disk failed or was overtaken.
    bool first_disk_failed = false;
  };

  // A read in progress. Destroying it cancels it.
  class Read {
   public:
    Read(BlockReader& reader, Order order, std::function<void(Result)> done);
    ~Read();

   private:
    struct Attempt {
      DiskId disk;
      std::optional<StorageLink::Read> read;
    };

    // The disk of the earliest attempt that is still out.
    const v1::ScheduleResponse::Disk& FirstDisk() const;
    // Adds the copies that it did not know of, to be tried last.
    void LearnCopies();
    void TryNext();
    void OnOverdue();
    void TryElsewhereUnlessCongested(absl::Time at_latest);
    void OnAnswer(std::list<Attempt>::iterator attempt, bool first,
                  absl::StatusOr<absl::Cord> bytes);

    BlockReader& reader_;
    const Order order_;
    std::function<void(Result)> done_;
    // Best last.
    Copies untried_;
    Copies known_;
    int tried_ = 0;
    std::list<Attempt> attempts_;
    bool overdue_ = false;
    bool first_disk_failed_ = false;
    absl::Status failure_;
    Timer timer_;
  };

  BlockReader(EventLoop& loop, const ScheduleLink& link, NodeStats& stats)
      : loop_(loop), link_(link), stats_(stats) {}

  // `done` runs later, and may destroy the read.
  std::unique_ptr<Read> Start(Order order, std::function<void(Result)> done) {
    return std::make_unique<Read>(*this, std::move(order), std::move(done));
  }

  // A stream keeps the record that it opened with, while repair moves copies.
  // This gives the latest layout of the same clip, for use at once.
  using Layouts = std::function<const Layout&(const StoredClip&)>;
  void FollowLayouts(Layouts latest) { latest_ = std::move(latest); }

  // Connects, unless it has already.
  StorageLink& LinkTo(const std::string& address) {
    return storage_.try_emplace(address, loop_, address).first->second;
  }

 private:
  EventLoop& loop_;
  const ScheduleLink& link_;
  NodeStats& stats_;
  Layouts latest_ = &StoredClip::layout;
  std::map<std::string, StorageLink> storage_;
  absl::flat_hash_map<DiskId, int> reads_in_flight_;
  Congestion congestion_;
};

}  // namespace segue
