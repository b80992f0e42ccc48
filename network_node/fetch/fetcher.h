// Gets blocks: from the cache, from a read that someone else has begun, or from
// a disk once the coordinator grants it.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "common/model/stream_contract.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/waker.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/node_stats.h"
#include "network_node/fetch/schedule_link.h"

namespace segue {

class BlockReader;
class Fetcher;

struct BlockRequest {
  std::shared_ptr<const StoredClip> clip;
  int64_t block = 0;
  Urgency urgency = Urgency::kSpare;
  // The stream of the Reservation that pays for it. Without one, a read that is
  // not kSpare is granted at once, outside the schedule, which only small and
  // rare reads may be.
  StreamId stream;
  // When its first byte plays, on MonotonicNow()'s clock, and for how long.
  absl::Time play_time;
  absl::Duration play_length;
  // Whether to read it from a disk for this caller alone.
  bool bypass_cache = false;
};

// One caller's interest in one block. Destroying it withdraws that, and cancels
// the read if nobody else waits for it.
class Fetch {
 public:
  ~Fetch();

  // The block's bytes so far, from its start. Some policies grant it in parts.
  const absl::Cord& data() const;
  bool complete() const;
  // Why it will never be complete. Every fetch completes or fails in the end.
  const absl::Status& failure() const;
  // When the policy says that play starts, once the bytes of the grant that
  // said so have arrived.
  std::optional<absl::Time> start_play() const;

 private:
  friend class Fetcher;
  struct Block;

  Fetch(BlockRequest request, Waker* waker)
      : request_(std::move(request)), waker_(waker) {}

  BlockRequest request_;
  Waker* const waker_;
  std::shared_ptr<Block> block_;
  std::list<Fetch*>::iterator place_;
  bool prefetch_ = false;
};

class Fetcher {
 public:
  // With no cache, nothing is shared: every fetch is a disk read of its own.
  Fetcher(EventLoop& loop, ScheduleLink& link, NodeStats& stats,
          int64_t cache_bytes);
  ~Fetcher();

  // The fetch may be complete already. If not, `waker` is woken each time that
  // it gains bytes or fails. The waker may be null, and must outlive the fetch.
  std::unique_ptr<Fetch> Get(BlockRequest request, Waker* waker);

  // Reads a block in spare disk time, and keeps it for every viewer while the
  // result is held. Null when half the cache is already held like this.
  std::unique_ptr<Fetch> Prefetch(const ClipPtr& clip, int64_t block);

  // Returns the block if it is cached, in which case it needs no reservation.
  std::optional<absl::Cord> Cached(ClipId clip, int64_t block);

  int64_t cache_bytes() const { return cache_bytes_; }

  // Events from the ScheduleLink.
  void OnGrant(const v1::ScheduleResponse::Grant& grant);
  void OnDisk(const v1::ScheduleResponse::Disk& disk);
  void OnFailed(ReadId read, const absl::Status& status);
  // The coordinator has come or gone: asks again for what is not yet granted.
  void OnLinkChanged();

  // The disks whose storage nodes are connected, in no order.
  std::vector<DiskId> ReadableDisks();
  // See BlockReader::FollowLayouts().
  void FollowLayouts(std::function<const Layout&(const StoredClip&)> latest);

 private:
  friend class Fetch;
  using Block = Fetch::Block;
  using Key = std::pair<ClipId, int64_t>;
  struct Transfer;

  void Withdraw(Fetch& fetch);
  // A want is a request to the coordinator for a read, and a grant its answer.
  void Want(Block& block);
  void CancelWant(Block& block);
  void StopReading(Block& block);
  void ReadUnscheduled(Block& block);
  void EndTransfer(uint64_t number, bool disk_failed);
  void OnTransferred(uint64_t number, absl::StatusOr<absl::Cord> bytes,
                     bool disk_failed);
  void Fail(Block& block, const absl::Status& status);
  static void Notify(const Block& block);
  void AddToCache(Block& block);

  ScheduleLink& link_;
  NodeStats& stats_;
  const int64_t cache_bytes_;
  const std::unique_ptr<BlockReader> reader_;
  // Every block that can be shared and is cached, held or being read.
  absl::flat_hash_map<Key, Block*> shared_;
  absl::flat_hash_map<ReadId, Block*> wanted_;
  absl::flat_hash_map<uint64_t, std::unique_ptr<Transfer>> transfers_;
  uint64_t next_number_ = 1;
  int64_t cached_bytes_ = 0;
  int64_t prefetched_bytes_ = 0;
  // Most recently used first.
  std::list<std::shared_ptr<Block>> cache_;
};

}  // namespace segue
