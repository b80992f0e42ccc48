// Gets a clip's bytes: from the cache, from a read that someone else has begun,
// or from a disk once the coordinator grants it.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "common/model/stream_contract.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/waker.h"
#include "network_node/fetch/block_reader.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/node_stats.h"
#include "network_node/fetch/schedule_link.h"

namespace segue {

class Fetcher;

struct FetchRequest {
  std::shared_ptr<const StoredClip> clip;
  // The bytes to read, as far as one read can hold them; see Layout::ReadEnd().
  int64_t offset = 0;
  int64_t end = 0;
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
  // Where the keyframe and the opening that a viewer waits for end, or 0. The
  // disk sends each as soon as it has it.
  int64_t picture_end = 0;
  int64_t opening_end = 0;
};

// One caller's interest in an extent: the consecutive bytes of one read. Other
// callers may share the extent, so it can begin before the offset that was
// asked for, and end sooner or later than was asked. Destroying the fetch
// withdraws the interest, and cancels the read if nobody else waits for it.
class Fetch {
 public:
  ~Fetch();

  // These are offsets in the clip. The bytes arrive in order, up to arrived().
  int64_t begin() const;
  int64_t arrived() const;
  int64_t end() const;
  bool complete() const { return arrived() == end(); }
  // What has arrived from `from`, which is at least begin(), up to `to`.
  absl::Cord Bytes(int64_t from, int64_t to) const;
  Urgency urgency() const { return request_.urgency; }
  // Why it will never be complete. Every fetch completes or fails in the end.
  const absl::Status& failure() const;
  // When the policy says that play starts, once the bytes of the grant that
  // said so have arrived.
  std::optional<absl::Time> start_play() const;

 private:
  friend class Fetcher;
  struct Extent;

  Fetch(FetchRequest request, Waker* waker)
      : request_(std::move(request)), waker_(waker) {}

  FetchRequest request_;
  Waker* const waker_;
  std::shared_ptr<Extent> extent_;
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
  std::unique_ptr<Fetch> Get(FetchRequest request, Waker* waker);

  // Reads in spare disk time, and keeps the extent for every viewer while the
  // result is held. Null when half the cache is already held like this.
  std::unique_ptr<Fetch> Prefetch(const ClipPtr& clip, int64_t offset,
                                  int64_t end);

  // Returns the bytes if all are cached, in which case they need no
  // reservation.
  std::optional<absl::Cord> Cached(ClipId clip, int64_t offset, int64_t end);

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
  using Extent = Fetch::Extent;
  // An extent's clip, and the offset at which it ends.
  using Key = std::pair<ClipId, int64_t>;
  struct Transfer;

  // Returns the shared extent that holds the byte, or null.
  Extent* FindShared(ClipId clip, int64_t offset) const;
  std::shared_ptr<Extent> NewExtent(const FetchRequest& request, bool shared);
  void Withdraw(Fetch& fetch);
  // A want is a request to the coordinator for a read, and a grant its answer.
  void Want(Extent& extent);
  void CancelWant(Extent& extent);
  void StopReading(Extent& extent);
  void ReadUnscheduled(Extent& extent);
  void StartTransfer(uint64_t number, BlockReader::Request request);
  void EndTransfer(uint64_t number, bool disk_failed);
  void Distribute(Transfer& transfer, const absl::Cord& bytes);
  void OnTransferred(uint64_t number, absl::StatusOr<absl::Cord> bytes,
                     bool disk_failed);
  void Fail(Extent& extent, const absl::Status& status);
  static void Notify(const Extent& extent);
  void AddToCache(Extent& extent);

  ScheduleLink& link_;
  NodeStats& stats_;
  const int64_t cache_bytes_;
  const std::unique_ptr<BlockReader> reader_;
  // Every extent that can be shared and is cached, held or being read. No two
  // overlap.
  absl::btree_map<Key, Extent*> shared_;
  absl::flat_hash_map<ReadId, Extent*> wanted_;
  absl::flat_hash_map<uint64_t, std::unique_ptr<Transfer>> transfers_;
  uint64_t next_number_ = 1;
  int64_t cached_bytes_ = 0;
  int64_t prefetched_bytes_ = 0;
  // Most recently used first.
  std::list<std::shared_ptr<Extent>> cache_;
};

}  // namespace segue
