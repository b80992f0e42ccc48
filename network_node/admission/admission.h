// Viewers' rights to disk time.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "common/model/stream_contract.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/node_stats.h"
#include "network_node/fetch/schedule_link.h"

namespace segue {

class Seats;

// One viewer's hold on an admitted stream. Viewers who play one clip nearly in
// step sit on the same stream, as the cache serves all but the first of them.
// Destroy a viewer's fetches before its seat.
class Seat {
 public:
  struct Options {
    absl::Duration mean_dwell = absl::Seconds(20);
    // False for a viewer who bypasses the cache.
    bool may_share = true;
    // The cluster has lost disks and can no longer carry this viewer. It may
    // destroy the seat.
    std::function<void(absl::Status)> on_evicted;
  };

  ~Seat();

  // Asks for the disk time to play `clip`, whose time 0 would play at `origin`.
  // Call it at first, and then at each jump or change of clip. `done` may run
  // before this returns, and never runs once the seat is destroyed or moved
  // again. A refusal (ResourceExhausted, with the reason) changes nothing.
  void Move(const ClipPtr& clip, absl::Time origin,
            std::function<void(absl::Status)> done);

  // These need a Move() that has succeeded.
  StreamId stream() const;
  const Terms& terms() const;

 private:
  friend class Seats;
  struct Share;

  Seat(Seats& seats, Options options)
      : seats_(seats), options_(std::move(options)) {}

  Seats& seats_;
  Options options_;
  Share* share_ = nullptr;
  // The share whose admission the latest Move() waits for.
  Share* awaited_ = nullptr;
  ClipPtr awaited_clip_;
  absl::Time awaited_origin_;
  std::function<void(absl::Status)> done_;
};

class Seats {
 public:
  // `max_viewers` bounds the node's memory for buffers.
  Seats(ScheduleLink& link, NodeStats& stats, int64_t cache_bytes,
        int64_t max_viewers);
  ~Seats();

  std::unique_ptr<Seat> NewSeat(Seat::Options options);

  // From now on, only those who already sit may move.
  void RefuseNewcomers(absl::Status reason) { closed_ = std::move(reason); }

  // From the link.
  void OnAdmission(const v1::ScheduleResponse::Admission& admission);
  void OnEnded(StreamId stream, const absl::Status& status);
  void OnLinkChanged();

 private:
  friend class Seat;
  using Share = Seat::Share;

  void Move(Seat& seat, const ClipPtr& clip, absl::Time origin);
  Share* FindInStep(const Clip& clip, absl::Time origin);
  void Ask(Share& share, const ClipPtr& clip, absl::Time origin);
  void Aim(Share& share, const ClipPtr& clip, absl::Time origin);
  void Tell(const Share& share, const Clip& clip, bool playing);
  void Settle(Share& share, const absl::Status& status);
  void Sit(Seat& seat, Share* share);
  void StopWaiting(Seat& seat);
  void Wait(Seat& seat, Share& share, const ClipPtr& clip, absl::Time origin);
  void Answer(Seat& seat, const absl::Status& status);
  void ReleaseIfEmpty(Share& share);

  ScheduleLink& link_;
  NodeStats& stats_;
  const int64_t cache_bytes_;
  const int64_t max_viewers_;
  int64_t seats_ = 0;
  absl::Status closed_;
  // Of all the shares, which sets how fast the cache turns over.
  double bytes_per_second_ = 0;
  // Whether the policy lets viewers share, as far as is known.
  bool interchangeable_ = true;
  uint64_t next_stream_ = 1;
  absl::flat_hash_map<StreamId, std::unique_ptr<Share>> shares_;
  // The shares that others may join.
  absl::flat_hash_map<ClipId, std::list<Share*>> by_clip_;
};

}  // namespace segue
