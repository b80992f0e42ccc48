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

class Admission;

// One viewer's hold on an admitted stream. Viewers who play one clip nearly in
// step sit on the same stream, as the cache serves all but the first of them.
// Destroy a viewer's fetches before its seat.
class Reservation {
 public:
  struct Options {
    absl::Duration mean_dwell = absl::Seconds(20);
    // False for a viewer who bypasses the cache.
    bool may_share = true;
    // The cluster has lost disks and can no longer carry this viewer. It may
    // destroy the seat.
    std::function<void(absl::Status)> on_evicted;
  };

  ~Reservation();

  // Asks for the disk time to play `clip`, whose time 0 would play at `origin`.
  // Call it at first, and then at each jump or change of clip. `done` may run
  // before this returns, and never runs once the seat is destroyed or moved
  // again. A refusal (ResourceExhausted, with the reason) changes nothing.
  void Move(const ClipPtr& clip, absl::Time origin,
            std::function<void(absl::Status)> done);

  // These need a Move() that has succeeded.
  StreamId stream() const;
  const StreamContract& contract() const;

 private:
  friend class Admission;
  struct AdmittedStream;

  Reservation(Admission& admission, Options options)
      : admission_(admission), options_(std::move(options)) {}

  Admission& admission_;
  Options options_;
  AdmittedStream* share_ = nullptr;
  // The share whose admission the latest Move() waits for.
  AdmittedStream* awaited_ = nullptr;
  ClipPtr awaited_clip_;
  absl::Time awaited_origin_;
  std::function<void(absl::Status)> done_;
};

class Admission {
 public:
  // `max_viewers` bounds the node's memory for buffers.
  Admission(ScheduleLink& link, NodeStats& stats, int64_t cache_bytes,
            int64_t max_viewers);
  ~Admission();

  std::unique_ptr<Reservation> NewReservation(Reservation::Options options);

  // From now on, only those who already sit may move.
  void RefuseNewcomers(absl::Status reason) { closed_ = std::move(reason); }

  // From the link.
  void OnAdmission(const v1::ScheduleResponse::Admission& admission);
  void OnEnded(StreamId stream, const absl::Status& status);
  void OnLinkChanged();

 private:
  friend class Reservation;
  using AdmittedStream = Reservation::AdmittedStream;

  void Move(Reservation& reservation, const ClipPtr& clip, absl::Time origin);
  AdmittedStream* FindInStep(const Clip& clip, absl::Time origin);
  void Ask(AdmittedStream& share, const ClipPtr& clip, absl::Time origin);
  void Aim(AdmittedStream& share, const ClipPtr& clip, absl::Time origin);
  void Tell(const AdmittedStream& share, const Clip& clip, bool playing);
  void Settle(AdmittedStream& share, const absl::Status& status);
  void Sit(Reservation& reservation, AdmittedStream* share);
  void StopWaiting(Reservation& reservation);
  void Wait(Reservation& reservation, AdmittedStream& share,
            const ClipPtr& clip, absl::Time origin);
  void Answer(Reservation& reservation, const absl::Status& status);
  void ReleaseIfEmpty(AdmittedStream& share);

  ScheduleLink& link_;
  NodeStats& stats_;
  const int64_t cache_bytes_;
  const int64_t max_viewers_;
  int64_t reservations_ = 0;
  absl::Status closed_;
  // Of all the shares, which sets how fast the cache turns over.
  double bytes_per_second_ = 0;
  // Whether the policy lets viewers share, as far as is known.
  bool interchangeable_ = true;
  uint64_t next_stream_ = 1;
  absl::flat_hash_map<StreamId, std::unique_ptr<AdmittedStream>> shares_;
  // The shares that others may join.
  absl::flat_hash_map<ClipId, std::list<AdmittedStream*>> by_clip_;
};

}  // namespace segue
