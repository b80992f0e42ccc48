#include "tools/sim/faults/checks.h"

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "segue/v1/schedule.pb.h"

namespace segue::faults {
namespace {

constexpr absl::Duration kLongestDetection = absl::Seconds(4);

Violation About(Promise promise, const v1::Clip& clip, int64_t chunk,
                absl::string_view what) {
  return {promise,
          absl::StrCat("block ", chunk, " of ", clip.name(), " ", what)};
}

bool AnyDriveHas(const Cluster& cluster, ClipId clip, int64_t chunk) {
  for (const Cluster::Node& node : cluster.nodes) {
    for (const Drive& drive : node.drives) {
      const Drive::Chunk* found = drive.Find(clip, chunk);
      if (found != nullptr && !found->corrupt) return true;
    }
  }
  return false;
}

// Follows the messages between the network node and the scheduler.
struct GrantCheck {
  void operator()(bool is_request, absl::Cord& message) {
    if (is_request) {
      v1::ScheduleRequest request;
      SEGUE_CHECK(rpc::Decode(message, request));
      for (const v1::ScheduleRequest::Event& event : request.events()) {
        if (!event.has_want()) continue;
        wanted[event.want().read()] =
            cluster.catalog.Find(ClipId(event.want().clip()));
      }
      return;
    }
    v1::ScheduleResponse response;
    SEGUE_CHECK(rpc::Decode(message, response));
    for (auto& grant : *response.mutable_grants()) {
      const EntryPtr clip = wanted[grant.parts(0).read()];
      if (clip != nullptr && AddFlaw(clip, grant)) {
        message = rpc::Encode(response);
      }
      if (clip == nullptr ||
          !clip->layout.Holds(DiskId(grant.disk()), grant.chunk())) {
        cluster.world.Violate(Promise::kGrantsFollowCatalog,
                              "a grant is wrong: " + grant.ShortDebugString());
      }
    }
  }

  // Returns whether the run's flaw has changed the grant.
  bool AddFlaw(const EntryPtr& clip, v1::ScheduleResponse::Grant& grant) {
    if (cluster.world.Has(Flaw::kNoFailover)) {
      grant.clear_try_elsewhere_us();
      return true;
    }
    if (!cluster.world.Has(Flaw::kStaleLayouts)) return false;
    const EntryPtr& first = first_seen.emplace(clip->id(), clip).first->second;
    if (first == clip) return false;
    grant.set_disk(first->layout.DisksOf(grant.chunk()).front().value());
    return true;
  }

  Cluster& cluster;
  // For each read, its clip as the catalog had it when the want arrived.
  std::map<uint64_t, EntryPtr> wanted;
  std::map<ClipId, EntryPtr> first_seen;
};

}  // namespace

std::optional<Violation> FindLoss(const Cluster& cluster) {
  for (const auto& [id, clip] : cluster.stored) {
    const EntryPtr entry = cluster.catalog.Find(id);
    if (cluster.catalog_complete && (entry == nullptr || !entry->live())) {
      return About(Promise::kNothingLost, clip->record, 0,
                   "is not in the catalog");
    }
    for (int64_t chunk = 0; chunk < clip->layout.chunk_count(); ++chunk) {
      const auto has_it = [&, id = id](DiskId disk) {
        return cluster.HolderOf(id, {disk, chunk}) != nullptr;
      };
      // Until the catalog is rebuilt, any disk will do.
      if (std::ranges::none_of(clip->layout.DisksOf(chunk), has_it) &&
          (cluster.catalog_complete || !AnyDriveHas(cluster, id, chunk))) {
        return About(Promise::kNothingLost, clip->record, chunk,
                     "has no good copy");
      }
    }
  }
  return std::nullopt;
}

bool HoldsLastReplica(const Cluster& cluster, const Cluster::Node& node) {
  for (const auto& [id, clip] : cluster.catalog.clips) {
    if (clip->record.state() == v1::Clip::STATE_REMOVED) continue;
    for (int64_t chunk = 0; chunk < clip->layout.chunk_count(); ++chunk) {
      std::set<const Cluster::Node*> holders;
      for (DiskId disk : clip->layout.DisksOf(chunk)) {
        holders.insert(cluster.HolderOf(id, {disk, chunk}));
      }
      holders.erase(nullptr);
      if (holders.size() == 1 && holders.contains(&node)) return true;
    }
  }
  return false;
}

std::optional<Violation> FindShortfall(const Cluster& cluster) {
  for (const auto& [id, clip] : cluster.catalog.clips) {
    if (!clip->live()) continue;
    for (int64_t chunk = 0; chunk < clip->layout.chunk_count(); ++chunk) {
      std::set<const Cluster::Node*> holders;
      for (DiskId disk : clip->layout.DisksOf(chunk)) {
        const Cluster::Node* node = cluster.HolderOf(id, {disk, chunk});
        if (node != nullptr && holders.insert(node).second) continue;
        return About(Promise::kFullRepair, clip->record, chunk,
                     node == nullptr ? absl::StrCat("has no good copy on disk ",
                                                    disk.value())
                                     : "stands twice on " + node->name);
      }
    }
  }
  return std::nullopt;
}

std::optional<Violation> FindLeak(const Cluster& cluster) {
  for (const Cluster::Node& node : cluster.nodes) {
    for (const Drive& drive : node.drives) {
      const std::string where = absl::StrCat(drive.path, " of ", node.name);
      if (!drive.id || !cluster.catalog.disks.contains(*drive.id)) {
        return Violation{Promise::kFullRepair, where + " has not joined"};
      }
      const v1::DiskRecord& record = cluster.catalog.disks.at(*drive.id);
      if (record.retired() && record.draining()) continue;
      if (record.retired() || record.draining()) {
        return Violation{Promise::kFullRepair,
                         where + (record.retired() ? " was retired undrained"
                                                   : " is still draining")};
      }
      for (const auto& [id, holding] : drive.reserved) {
        return About(Promise::kNoLeak, holding.clip, 0,
                     "is still reserved on " + where);
      }
      for (const auto& [id, holding] : drive.sealed) {
        const EntryPtr clip = cluster.catalog.Find(id);
        for (const auto& [number, chunk] : holding.chunks) {
          if (clip == nullptr || !clip->live() ||
              !clip->layout.Holds(*drive.id, number)) {
            return About(Promise::kNoLeak, holding.clip, number,
                         "is left on " + where);
          }
        }
      }
    }
  }
  return std::nullopt;
}

std::optional<Violation> FindUnnoticedOutage(
    const Cluster& cluster, const v1::GetStatusResponse& status) {
  if (cluster.world.now() < cluster.last_upset + kLongestDetection) return {};
  std::set<uint64_t> served;
  for (const Cluster::Node& node : cluster.nodes) {
    if (node.server == nullptr || node.process.frozen()) continue;
    for (const Drive& drive : node.drives) {
      if (drive.presence != Drive::Presence::kPresent) continue;
      served.insert(drive.serial);
    }
  }
  for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
    const bool in_use = disk.state() != "down" && disk.state() != "failed" &&
                        disk.state() != "removed";
    if (!in_use || served.contains(disk.report().serial())) continue;
    return Violation{Promise::kOutagesNoticed,
                     absl::StrCat("disk ", disk.id(), " is gone, and shown as ",
                                  disk.state())};
  }
  return std::nullopt;
}

void CheckGrants(Cluster& cluster) {
  cluster.network.Intercept("/segue.v1.Scheduler/Schedule",
                            GrantCheck{cluster, {}, {}});
}

}  // namespace segue::faults
