// The network node's side of admission control. It keeps the node's viewers
// within its NodeBudget, lets viewers share a stream, and asks the coordinator
// for the rest. The coordinator's Policy::Admit() decides whether the disks
// have time.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "network_node/admission/jump_limiter.h"
#include "network_node/admission/node_budget.h"
#include "network_node/admission/policy_rules.h"
#include "network_node/fetch/clip.h"
#include "network_node/fetch/node_stats.h"
#include "network_node/fetch/schedule_link.h"

namespace segue {

class Admission;
struct AdmittedStream;

// A viewer's reservation of disk time. Released on destruction, which must come
// after that of the fetches made under it. Its callbacks are posted to the
// loop, and never run once it is destroyed.
//
// Viewers who play one clip at nearly the same place share one stream's disk
// time, an AdmittedStream, since the cache serves all but the first of them.
class Reservation {
 public:
  static constexpr absl::Duration kUsualPatience = absl::Seconds(8);

  struct Options {
    // The expected time between the viewer's jumps.
    absl::Duration mean_dwell = kDefaultDwell;
    // False for a viewer who bypasses the cache.
    bool may_share = true;
    // Runs when the cluster has lost disks and can no longer carry the viewer.
    std::function<void(absl::Status)> on_evicted;
    // How long the first request may wait while a burst of new viewers is
    // paced. After that it is refused, and told to try again.
    absl::Duration patience = kUsualPatience;
  };

  Reservation(Admission& admission, Options options);
  Reservation(const Reservation&) = delete;
  ~Reservation();

  // Asks for the disk time, and the share of this node, that `demand` needs.
  // Must be called at first, and at each jump, resumption or change of clip. A
  // later call cancels `done`. A refusal (ResourceExhausted) changes nothing.
  // The answer comes no sooner than `not_before`, and is also held back if the
  // viewer asks more often than it reserved for; see JumpLimiter.
  void Request(Demand demand, std::function<void(absl::Status)> done,
               absl::Time not_before = absl::InfinitePast());
  // Withdraws a request that is not yet decided. Its `done` never runs.
  void Cancel();

  // The status that `done` is to get, as soon as that is known.
  const std::optional<absl::Status>& answer() const { return answer_; }

  // These two need a Request() that has succeeded.
  StreamId stream() const;
  const PolicyRules& rules() const;

 private:
  friend class Admission;

  Admission& admission_;
  const Options options_;
  AdmittedStream* held_ = nullptr;
  // The stream whose admission the latest request waits for, if any.
  AdmittedStream* awaited_ = nullptr;
  // The arguments of the latest request.
  Demand demand_;
  std::function<void(absl::Status)> done_;
  std::optional<absl::Status> answer_;
  absl::Time asked_at_;
  // Its name in the node's budget, or zero while it is not in that.
  ViewerId viewer_;
  // The cost of the latest demand that was granted.
  ViewerCost cost_;
  RateLimit allowance_;
  // Until this time, requests wait for the jump that has been booked.
  absl::Time booked_for_ = absl::InfinitePast();
  // Ends that wait, and later notices that the viewer has stopped jumping.
  Timer timer_;
  Lifetime request_lifetime_;
  Lifetime lifetime_;
};

// Keeps all the reservations of one node. It must outlive them.
class Admission {
 public:
  Admission(EventLoop& loop, ScheduleLink& link, NodeStats& stats,
            int64_t cache_bytes, int64_t max_viewers, int64_t buffer_bytes);
  ~Admission();

  // From now on, only viewers who already hold a stream are admitted.
  void RefuseNewViewers(absl::Status reason);

  // See NodeBudget::SetCapacity().
  void SetCapacity(const NodeCapacity& capacity) {
    budget_.SetCapacity(capacity, MonotonicNow());
  }
  // See NodeBudget::AddBuffers().
  void AddBuffers(int64_t bytes) { budget_.AddBuffers(bytes); }
  // See NodeBudget::UseSpareLink().
  void UseSpareLink(int64_t bytes) {
    budget_.UseSpareLink(bytes, MonotonicNow());
  }
  const NodeBudget& budget() const { return budget_; }

  // Events from the ScheduleLink.
  void OnAnswer(const v1::ScheduleResponse::Admission& answer);
  void OnEnded(StreamId id, const absl::Status& status);
  void OnSpareReads(double per_second) {
    limiter_.set_spare_reads_per_second(per_second);
  }
  void OnLinkChanged();

 private:
  friend class Reservation;

  struct Paced {
    Reservation* reservation = nullptr;
    absl::Time since;
  };

  absl::Time BookJump(Reservation& reservation, absl::Time now);
  bool SetDwell(Reservation& reservation, absl::Duration dwell);
  void WatchForIdleness(Reservation& reservation);
  void Decide(Reservation& reservation);
  std::optional<absl::Status> ChargeNode(Reservation& reservation);
  void SettleCharge(Reservation& reservation);
  void DecidePacedBy(absl::Time time);
  void DecidePaced();
  void FindStream(Reservation& reservation);
  AdmittedStream* FindShareable(const Demand& demand);
  void Ask(AdmittedStream& stream, Reservation& reservation);
  void SendAdmit(const AdmittedStream& stream, const Demand& demand,
                 bool playing);
  void SetPosition(AdmittedStream& stream, Demand demand);
  void AnswerWaiters(AdmittedStream& stream, const absl::Status& status,
                     absl::Duration start_in = {});
  void Answer(Reservation& reservation, const absl::Status& status);
  void Hold(Reservation& reservation, AdmittedStream* stream);
  void StopWaiting(Reservation& reservation);
  void ReleaseIfUnused(AdmittedStream& stream);

  EventLoop& loop_;
  ScheduleLink& link_;
  NodeStats& stats_;
  const int64_t cache_bytes_;
  const int64_t max_viewers_;
  JumpLimiter limiter_;
  NodeBudget budget_;
  uint64_t next_viewer_ = 1;
  // The reservations that wait in the budget's queue.
  std::map<ViewerId, Paced> paced_;
  Timer pace_timer_;
  absl::Time pace_timer_due_ = absl::InfiniteFuture();
  int64_t reservations_ = 0;
  absl::Status closed_;
  // The total rate of the shareable streams, at which the cache turns over.
  double bytes_per_second_ = 0;
  // Whether the policy lets viewers share, as of its latest answer.
  bool sharing_allowed_ = true;
  uint64_t next_stream_ = 1;
  absl::flat_hash_map<StreamId, std::unique_ptr<AdmittedStream>> streams_;
  absl::flat_hash_map<ClipId, std::list<AdmittedStream*>> shareable_;
};

}  // namespace segue
