// Tracks the cluster's nodes and disks from their heartbeats, gives each disk
// its id, and stores what must outlast a restart.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/membership/registration.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/records.pb.h"

namespace segue {

inline constexpr char kClusterKey[] = "cluster";
inline constexpr char kDiskKeyPrefix[] = "disk/";

// Safe to use from several threads. Only the methods that return a status wait
// for the store.
class Membership {
 public:
  // Known disks count as up until they have had time to report, so that streams
  // which played on without a coordinator are not disturbed by its return.
  static absl::StatusOr<std::unique_ptr<Membership>> Load(
      RecordStore& store, int64_t block_bytes, absl::Duration default_read_time,
      absl::Time now);

  // Stores a higher epoch, for a new leader. It is at least the time in
  // seconds, so it also passes those of a store that has been lost or rolled
  // back.
  absl::Status BeginEpoch(absl::Time calendar_time);
  // The fencing token that this leader's requests to nodes carry. A node
  // refuses those of a leader with a lower one.
  uint64_t epoch() const;
  void SetStandbys(std::vector<v1::CoordinatorInfo> standbys);

  // Registers what is new in the heartbeat, as registration.h describes, and
  // retires nothing. AlreadyExists if its name is another node's. If the node
  // has seen a higher epoch, it stores one higher still, which a deposed leader
  // cannot do.
  absl::StatusOr<v1::HeartbeatResponse> OnHeartbeat(
      const v1::HeartbeatRequest& heartbeat, absl::Time now);
  // Records the scheduler's finding that the disk's reads keep failing.
  void SetFailing(DiskId disk, bool failing);
  absl::Status SetDraining(const std::vector<DiskId>& disks, bool draining);
  // Takes a disk that holds no replica out of the cluster.
  absl::Status Retire(DiskId disk);
  // Retires disks on the operator's word that their drives were replaced, which
  // lets their nodes format the new ones. Refused for a disk that works.
  absl::Status Replace(const std::vector<DiskId>& disks, absl::Time now);
  // Must be called before a clip is placed. From then on the cluster no longer
  // gives way to another. It fails as CheckCatalogUsable() does.
  absl::Status Establish();
  // Makes the catalog usable after a recovery. `unaccounted` tells, for each
  // disk in it, whether the disk still holds clips that the catalog lacks. No
  // new disk will get an id below `next_disk_id`.
  absl::Status MarkRecovered(const std::map<DiskId, bool>& unaccounted,
                             uint32_t next_disk_id);

  DiskInfos Disks(absl::Time now) const;
  std::vector<DiskId> DisksOf(const std::string& node) const;
  // Those of the node's disks that are failed or down, and not yet replaced.
  std::vector<DiskId> ReplaceableDisksOf(const std::string& node,
                                         absl::Time now) const;
  v1::ClusterRecord cluster() const;
  // FailedPrecondition while the catalog needs recovery.
  absl::Status CheckCatalogUsable() const;
  // FailedPrecondition while only blank storage nodes have joined.
  absl::Status CheckRecoverable() const;
  // Fills in the nodes, the disks and the number of viewers.
  void Describe(absl::Time now, v1::GetStatusResponse& status) const;

 private:
  struct Node {
    NodeId id;
    v1::HeartbeatRequest report;
    absl::Time last_heartbeat;
    int waiting_disks = 0;
  };
  struct Disk {
    // Its node is empty for an id that no disk has claimed.
    v1::DiskRecord record;
    v1::DiskReport report;
    bool failing = false;
    // See DiskInfo::missing.
    bool missing = false;
    absl::Time last_up;
    // Samples of its node's uptime and its busy time, from the last few
    // seconds.
    std::deque<std::pair<int64_t, int64_t>> busy_us;
  };

  Membership(RecordStore& store, absl::Duration default_read_time)
      : store_(store), default_read_time_(default_read_time) {}

  DiskRecords Records() const ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  // Replaces the provisional cluster by `cluster`, and forgets all its disks.
  absl::Status Adopt(const v1::ClusterRecord& cluster)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_);
  // Checks that the node may have the name that it gives.
  absl::Status CheckNameIsFree(const v1::HeartbeatRequest& heartbeat,
                               const v1::ClusterRecord& cluster,
                               absl::Time now) const
      ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  // Keeps an accepted heartbeat. `records` are those of its disks.
  void NoteReports(const v1::HeartbeatRequest& heartbeat,
                   const std::vector<std::optional<v1::DiskRecord>>& records,
                   absl::Time now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool IsUnreadable(const Disk& disk, absl::Time now) const
      ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  absl::Status Store(const v1::ClusterRecord& cluster,
                     const std::vector<v1::DiskRecord>& disks, absl::Time now)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_);
  absl::Status EditDisks(const std::vector<DiskId>& disks,
                         const std::function<void(v1::DiskRecord&)>& edit);
  void Install(const v1::DiskRecord& record, absl::Time now)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Node& NodeNamed(const std::string& name, absl::Time now)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Condition ConditionOf(const Disk& disk, absl::Time now) const
      ABSL_SHARED_LOCKS_REQUIRED(mutex_);

  RecordStore& store_;
  const absl::Duration default_read_time_;
  // Held across writes to the store, so that readers need not wait for those.
  absl::Mutex writer_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable absl::Mutex mutex_;
  v1::ClusterRecord cluster_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, Node> nodes_ ABSL_GUARDED_BY(mutex_);
  uint32_t node_ids_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<Disk> disks_ ABSL_GUARDED_BY(mutex_);
  std::vector<v1::CoordinatorInfo> standbys_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
