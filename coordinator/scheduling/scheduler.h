// Stands between the network nodes' messages and the policy, and does what all
// policies have in common: spare reads, failing disks and ending streams.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_health.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/schedule_counts.h"
#include "segue/v1/schedule.pb.h"

namespace segue {

// One network node's call.
using LinkId = Id<struct LinkTag, uint32_t>;

// Pure, like the policy: report events, call Advance(), send what it returns.
class Scheduler {
 public:
  struct Hooks {
    // Null for an unknown clip.
    std::function<EntryPtr(ClipId)> find_clip;
    std::function<void(DiskId, bool failing)> on_failing;
    // A read of this copy has failed or was overtaken.
    std::function<void(ClipId, Copy)> on_suspect;
  };
  using Outbox = std::map<LinkId, v1::ScheduleResponse>;

  Scheduler(std::unique_ptr<Policy> policy, Hooks hooks);

  LinkId Connect();
  void Disconnect(LinkId link, absl::Time now);
  void OnRequest(LinkId link, const v1::ScheduleRequest& request,
                 absl::Time now);
  void OnClipChanged(const std::string& name);
  // Call about ten times a second. Every link hears something after it.
  void Tick(const DiskInfos& disks, absl::Time now);

  Outbox Advance(absl::Time now);
  absl::Time NextWakeup() const { return policy_->NextWakeup(); }

  Policy& policy() { return *policy_; }
  int64_t admitted() const { return static_cast<int64_t>(streams_.size()); }
  int64_t available_disks() const;
  const ScheduleCounts& counts() const { return counts_; }
  // Streams' reads of each clip since the last call.
  absl::flat_hash_map<ClipId, int64_t> TakeReadCounts();

 private:
  // A want with bytes still to grant.
  struct Open {
    ClipId clip;
    // 0 unless the policy has it.
    StreamId stream;
    Urgency urgency = Urgency::kSpare;
    int64_t offset = 0;
    int64_t length = 0;
    absl::Time play_time;
    Copies copies;
  };
  struct Ticket {
    Grant grant;
    ClipId clip;
    absl::Time play_time;
  };
  struct Disk {
    v1::ScheduleResponse::Disk told;
    DiskState state;
    Condition condition = Condition::kRemoved;
    DiskHealth health;
    bool failing = false;
    int reads = 0;
    int spare_reads = 0;
    // Some of these have been cancelled, or granted on another disk.
    std::deque<ReadId> spare_wants;
  };

  void Admit(LinkId link, const v1::ScheduleRequest::Admit& admit,
             absl::Time now);
  void Release(StreamId stream, absl::Time now);
  void Add(LinkId link, const v1::ScheduleRequest::Want& want, absl::Time now);
  void Cancel(ReadId read, absl::Time now);
  void Done(uint64_t ticket, bool disk_failed, absl::Time now);
  void GrantAtOnce(ReadId read, absl::Time now);
  void GrantSpare(DiskId disk, absl::Time now);
  void Issue(const Grant& grant, absl::Time now);
  void Close(ReadId read);
  void Refresh(Disk& disk, const DiskState& state, absl::Time now);
  void EndExcess(absl::Time now);

  const std::unique_ptr<Policy> policy_;
  const Hooks hooks_;
  uint32_t links_made_ = 0;
  // The number of open wants of each.
  std::map<LinkId, int64_t> links_;
  std::vector<Disk> disks_;
  // Each with its open wants, in order.
  absl::flat_hash_map<StreamId, std::vector<ReadId>> streams_;
  absl::flat_hash_map<ReadId, Open> open_;
  absl::flat_hash_map<uint64_t, Ticket> tickets_;
  uint64_t tickets_made_ = 0;
  absl::flat_hash_map<ClipId, int64_t> read_counts_;
  absl::Time overloaded_since_ = absl::InfiniteFuture();
  std::vector<Grant> grants_;
  Outbox outbox_;
  ScheduleCounts counts_;
};

}  // namespace segue
