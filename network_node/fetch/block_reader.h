// Reads from storage nodes, and fails over to another replica when one fails or
// is late.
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
  struct Request {
    std::shared_ptr<const StoredClip> clip;
    int64_t offset = 0;
    int64_t length = 0;
    // The replica to try first. By default, the one on the disk to which this
    // node has the fewest reads in flight.
    std::optional<Copy> granted;
    Urgency urgency = Urgency::kTimed;
    absl::Time deadline;
    // If the bytes have not come by then, another replica is read as well.
    absl::Time try_elsewhere = absl::InfiniteFuture();
    // If set, a modelled disk uses this in place of Layout::ArmPosition().
    std::optional<float> arm_position;
  };
  struct Result {
    absl::StatusOr<absl::Cord> bytes;
    // Whether the first replica failed, or a later one answered before it.
    bool first_disk_failed = false;
  };

  // A read in progress. Destroying it cancels it.
  class Read {
   public:
    Read(BlockReader& reader, Request request,
         std::function<void(Result)> done);
    ~Read();

   private:
    struct Attempt {
      DiskId disk;
      std::optional<StorageLink::Read> read;
    };

    // The disk of the earliest attempt that is still in flight.
    const v1::ScheduleResponse::Disk& FirstDisk() const;
    // Adds the replicas that it did not know of, to be tried last.
    void LearnCopies();
    void TryNext();
    void OnOverdue();
    void TryElsewhereUnlessCongested(absl::Time at_latest);
    void OnAnswer(std::list<Attempt>::iterator attempt, bool first,
                  absl::StatusOr<absl::Cord> bytes);

    BlockReader& reader_;
    const Request request_;
    std::function<void(Result)> done_;
    // The replicas that are left to try, with the preferred one last.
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
  std::unique_ptr<Read> Start(Request request,
                              std::function<void(Result)> done) {
    return std::make_unique<Read>(*this, std::move(request), std::move(done));
  }

  // A stream keeps the record that it opened with, while repair moves copies.
  // This gives the latest layout of the same clip, for use at once.
  using Layouts = std::function<const Layout&(const StoredClip&)>;
  void FollowLayouts(Layouts latest) { latest_ = std::move(latest); }

  // Returns the link to a storage node, and connects if there is none.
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
