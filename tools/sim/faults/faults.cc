#include "tools/sim/faults/faults.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "tools/sim/faults/checks.h"

namespace segue::faults {
namespace {

using State = Storage::State;

constexpr int kMostNodesOut = 2;

bool MayTakeOut(const Cluster& cluster, NodeId node) {
  return cluster.storage.IsUp(node) &&
         cluster.storage.NodesOut() < kMostNodesOut;
}

bool MayDestroy(const Cluster& cluster, NodeId node) {
  return cluster.books.whole() && !FindLoss(cluster, node).has_value();
}

Action TakeOut(Cluster& cluster, NodeId node, State state,
               const std::string& kind) {
  if (!MayTakeOut(cluster, node)) return nullptr;
  cluster.world.Log(kind, absl::StrCat(node.value()));
  cluster.storage.SetState(node, state);
  return [&cluster, node] {
    cluster.world.Log("node back", absl::StrCat(node.value()));
    cluster.storage.SetState(node, State::kUp);
  };
}

Action KillNode(Cluster& cluster) {
  return TakeOut(cluster, cluster.AnyNode(), State::kDead, "kill node");
}

Action FreezeNode(Cluster& cluster) {
  return TakeOut(cluster, cluster.AnyNode(), State::kFrozen, "freeze node");
}

Action WipeNode(Cluster& cluster) {
  const NodeId node = cluster.AnyNode();
  if (!MayDestroy(cluster, node)) return nullptr;
  Action restart = TakeOut(cluster, node, State::kDead, "wipe node");
  if (restart) cluster.storage.Wipe(node);
  return restart;
}

Action SlowDisk(Cluster& cluster) {
  const DiskId disk = cluster.AnyDisk();
  cluster.world.Log("slow disk", absl::StrCat(disk.value()));
  cluster.storage.SetSlow(disk, true);
  return [&cluster, disk] {
    cluster.world.Log("disk back", absl::StrCat(disk.value()));
    cluster.storage.SetSlow(disk, false);
  };
}

Action RotDisk(Cluster& cluster) {
  const DiskId disk = cluster.AnyDisk();
  if (!MayDestroy(cluster, cluster.storage.disks()[disk.value()].node)) {
    return nullptr;
  }
  const int percent = cluster.world.random().Below(2) == 0 ? 100 : 10;
  cluster.world.Log("rot disk", absl::StrCat(disk.value(), ", ", percent, "%"));
  cluster.storage.Rot(disk, percent / 100.0);
  return [] {};
}

Action KillCoordinator(Cluster& cluster) {
  if (cluster.coordinator == nullptr) return nullptr;
  cluster.world.Log("kill coordinator");
  cluster.KillCoordinator();
  return [&cluster] {
    cluster.world.Log("coordinator back");
    cluster.StartCoordinator();
  };
}

Action LoseCatalog(Cluster& cluster) {
  Action restart = KillCoordinator(cluster);
  if (!restart) return nullptr;
  cluster.world.Log("lose catalog");
  cluster.books.Lose();
  return restart;
}

constexpr Fault kFaults[] = {KillNode, FreezeNode,      WipeNode,   SlowDisk,
                             RotDisk,  KillCoordinator, LoseCatalog};

}  // namespace

absl::Span<const Fault> AllFaults() { return kFaults; }

}  // namespace segue::faults
