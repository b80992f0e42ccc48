// Translates the network nodes' scheduling messages into calls on the Policy,
// which decides admission and the order of reads. It also does what all
// policies share: background reads, the storage nodes' limits, pacing new
// streams, detecting failing disks, and ending streams.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "common/runtime/rate_limit.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_health.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/schedule_counts.h"
#include "coordinator/scheduling/storage_budget.h"
#include "segue/v1/schedule.pb.h"

namespace segue {

// Identifies one network node's open Schedule RPC.
using LinkId = Id<struct LinkTag, uint32_t>;

// Does no I/O and is not thread-safe. The caller reports events, calls
// Advance() and sends the responses that it returns.
class Scheduler {
 public:
  struct Hooks {
    // Returns null for an unknown clip.
    std::function<EntryPtr(ClipId)> find_clip;
    std::function<void(DiskId, bool failing)> on_failing;
    // Called when a read of this replica failed or lost to another replica.
    std::function<void(ClipId, Copy)> on_suspect;
  };
  using Outbox = std::map<LinkId, v1::ScheduleResponse>;

  Scheduler(std::unique_ptr<Policy> policy, Hooks hooks);

  LinkId Connect();
  void Disconnect(LinkId link, absl::Time now);
  void OnRequest(LinkId link, const v1::ScheduleRequest& request,
                 absl::Time now);
  void OnClipChanged(const std::string& name);
  // Must be called about ten times a second. The next Advance() then has a
  // response for every link, which serves as a heartbeat.
  void Tick(const DiskInfos& disks, absl::Time now);

  Outbox Advance(absl::Time now);
  absl::Time NextWakeup() const { return policy_->NextWakeup(); }

  Policy& policy() { return *policy_; }
  const StorageBudget& storage_budget() const { return storage_budget_; }
  int64_t admitted() const { return static_cast<int64_t>(streams_.size()); }
  int64_t available_disks() const;
  const ScheduleCounts& counts() const { return counts_; }
  // Returns the streams' block requests for each clip since the last call.
  absl::flat_hash_map<ClipId, int64_t> TakeReadCounts();

 private:
  // A request for a block, some of whose bytes have not been granted.
  struct PendingWant {
    ClipId clip;
    // Zero unless the want was passed to the policy.
    StreamId stream;
    Urgency urgency = Urgency::kSpare;
    int64_t offset = 0;
    int64_t length = 0;
    absl::Time play_time;
    Copies copies;
  };
  // A grant whose read the network node has not yet reported as done.
  struct IssuedGrant {
    Grant grant;
    ClipId clip;
    absl::Time play_time;
  };
  struct Disk {
    v1::ScheduleResponse::Disk announced;
    DiskState state;
    Condition condition = Condition::kRemoved;
    DiskHealth health;
    bool failing = false;
    int reads = 0;
    int spare_reads = 0;
    // Queued background reads. Cancelled or granted ones are skipped later.
    std::deque<ReadId> spare_wants;
  };

  void Admit(LinkId link, const v1::ScheduleRequest::Admit& admit,
             absl::Time now);
  absl::StatusOr<StreamContract> Reserve(
      StreamId stream, const v1::ScheduleRequest::Admit& admit, absl::Time now);
  void Release(StreamId stream, absl::Time now);
  void Add(LinkId link, const v1::ScheduleRequest::Want& want, absl::Time now);
  void Cancel(ReadId read, absl::Time now);
  void Done(uint64_t ticket, bool disk_failed, absl::Time now);
  void GrantAtOnce(ReadId read, absl::Time now);
  void GrantSpare(DiskId disk, absl::Time now);
  void SendGrant(const Grant& grant, absl::Time now);
  void ErasePending(ReadId read);
  void UpdateDisk(Disk& disk, const DiskState& state, absl::Time now);
  void EndStreamsIfOverloaded(absl::Time now);

  const std::unique_ptr<Policy> policy_;
  const Hooks hooks_;
  uint32_t link_count_ = 0;
  // The number of pending wants on each link.
  std::map<LinkId, int64_t> links_;
  std::vector<Disk> disks_;
  StorageBudget storage_budget_;
  // New streams' openings share the disk time that is not reserved. This counts
  // seconds of that time, and lets a second's worth begin at once.
  RateLimit starts_{/*burst=*/2, absl::Seconds(1)};
  double least_start_reads_per_second_ = 1;
  // The admitted streams, each with its pending wants in order.
  absl::flat_hash_map<StreamId, std::vector<ReadId>> streams_;
  absl::flat_hash_map<ReadId, PendingWant> pending_;
  // Keyed by ticket, the number by which a network node reports a read done.
  absl::flat_hash_map<uint64_t, IssuedGrant> issued_;
  uint64_t last_ticket_ = 0;
  absl::flat_hash_map<ClipId, int64_t> read_counts_;
  absl::Time overloaded_since_ = absl::InfiniteFuture();
  std::vector<Grant> grants_;
  Outbox outbox_;
  ScheduleCounts counts_;
};

}  // namespace segue
