// Reads from storage nodes, and fails over to another replica when one fails or
// is late. The other replica is read from where the first has got to.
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
#include "network_node/fetch/disk_progress.h"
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
    // As in v1::ReadRequest.
    int64_t first_bytes = 0;
    int64_t urgent_bytes = 0;
    absl::Time deadline;
    // If the bytes have not come by then, and are not coming, another replica
    // is read as well, and the first is asked again urgently.
    absl::Time try_elsewhere = absl::InfiniteFuture();
    // If set, a modelled disk uses this in place of Layout::ArmPosition().
    std::optional<float> arm_position;
  };
  struct Result {
    // All that was not passed to `on_part`.
    absl::StatusOr<absl::Cord> bytes;
    // Whether the first replica failed, or a later one answered before it.
    bool first_disk_failed = false;
  };

  // A read in progress. Destroying it cancels it.
  class Read {
   public:
    Read(BlockReader& reader, Request request, StorageLink::OnPart on_part,
         std::function<void(Result)> done);
    ~Read();

   private:
    struct Attempt : DiskProgress::Read {
      // Where its next bytes lie, counted from the start of the read.
      int64_t position = 0;
      std::optional<StorageLink::Read> read;
    };

    // The disk of the earliest attempt that is still in flight.
    const v1::ScheduleResponse::Disk& FirstDisk() const;
    // Adds the replicas that it did not know of, to be tried last.
    void LearnCopies();
    void TryNext();
    void RepeatAsUrgent();
    // `first` is whether `copy` is the replica that was tried first.
    void Send(Copy copy, bool first, bool urgent);
    // Takes the attempt out of the counts of reads in flight.
    void Uncount(const Attempt& attempt);
    v1::ReadRequest RequestTo(Copy copy, bool urgent) const;
    // Returns those of an attempt's bytes that no other attempt has brought.
    absl::Cord TakeNew(Attempt& attempt, absl::Cord bytes);
    void OnPart(Attempt& attempt, bool first, absl::Cord bytes);
    void OnOverdue();
    void TryElsewhereUnlessCongested(absl::Time at_latest);
    void OnAnswer(std::list<Attempt>::iterator attempt, bool first,
                  absl::StatusOr<absl::Cord> bytes);

    BlockReader& reader_;
    const Request request_;
    const absl::Time began_ = MonotonicNow();
    const StorageLink::OnPart on_part_;
    std::function<void(Result)> done_;
    int64_t received_ = 0;
    // The replicas that are left to try, with the preferred one last.
    Copies untried_;
    Copies known_;
    int tried_ = 0;
    // The replica that was tried first, until it answers or is asked again.
    std::optional<Copy> first_copy_;
    std::list<Attempt> attempts_;
    bool overdue_ = false;
    bool first_disk_failed_ = false;
    absl::Status failure_;
    Timer timer_;
    Timer repeat_timer_;
  };

  BlockReader(EventLoop& loop, const ScheduleLink& link, NodeStats& stats)
      : loop_(loop), link_(link), stats_(stats) {}

  // Both callbacks run later. `on_part` takes leading bytes, in order. Only
  // `done` may destroy the read.
  std::unique_ptr<Read> Start(Request request, StorageLink::OnPart on_part,
                              std::function<void(Result)> done) {
    return std::make_unique<Read>(*this, std::move(request), std::move(on_part),
                                  std::move(done));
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
  DiskProgress progress_;
};

}  // namespace segue
