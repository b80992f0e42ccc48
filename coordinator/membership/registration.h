// Decides from a node's heartbeat which cluster a coordinator leads, whether
// the node may have its name, and which id each disk has. It does no I/O;
// membership.h stores the result.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/records.pb.h"

namespace segue {

// The catalog's disks, indexed by id. The record of a free id has no node.
using DiskRecords = std::vector<const v1::DiskRecord*>;

// Returns the cluster's record after the heartbeat, or FailedPrecondition if
// the node belongs to another cluster.
//
// A blank coordinator cannot tell blank nodes of a new cluster from the
// replacement machines of an old one. So the cluster that they form is
// provisional, and takes the id of the first established cluster to appear.
absl::StatusOr<v1::ClusterRecord> ClusterAfter(
    v1::ClusterRecord cluster, const v1::HeartbeatRequest& heartbeat);

// Whether the disk comes with an id that this cluster gave to it.
bool ClaimsId(const v1::HeartbeatRequest& heartbeat,
              const v1::DiskReport& report, const v1::ClusterRecord& cluster);

// Finds a disk by the serial on its label. Returns null if it is not recorded.
const v1::DiskRecord* FindRecord(const DiskRecords& records,
                                 const v1::DiskReport& report);

bool ReportsDisk(const v1::HeartbeatRequest& heartbeat, uint64_t serial);

// The node that last reported under a name, and the disks recorded under it.
struct NameHolder {
  struct Disk {
    const v1::DiskRecord* record = nullptr;
    // See DiskInfo::missing.
    bool missing = false;
  };

  const v1::HeartbeatRequest& report;
  bool up = false;
  std::vector<Disk> disks;
};

// These return AlreadyExists unless the heartbeat's node may have the holder's
// name. A storage node is known by its disks. Of two that run under one name,
// the one with the older disk keeps it, whichever reported first.
absl::Status CheckNetworkName(const v1::HeartbeatRequest& heartbeat,
                              const NameHolder& holder);
absl::Status CheckStorageName(const v1::HeartbeatRequest& heartbeat,
                              const NameHolder& holder,
                              const DiskRecords& records,
                              const v1::ClusterRecord& cluster);

// Returns the records of the heartbeat's disks in its order, and raises the
// cluster's `next_disk_id` above them. A disk that needs a new id gets no
// record while the catalog needs recovery, since it is unknown which ids are in
// use.
absl::StatusOr<std::vector<std::optional<v1::DiskRecord>>> RegisterDisks(
    const v1::HeartbeatRequest& heartbeat, const DiskRecords& records,
    v1::ClusterRecord& cluster);

}  // namespace segue
