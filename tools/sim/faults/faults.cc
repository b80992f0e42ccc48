#include "tools/sim/faults/faults.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "tools/sim/faults/checks.h"

namespace segue::faults {
namespace {

using Node = Cluster::Node;

constexpr int kMostNodesOut = 2;
constexpr int kSlowdown = 10;

bool MayTakeOut(const Cluster& cluster, const Node& node) {
  return node.up() && cluster.NodesOut() < kMostNodesOut;
}

bool MayDestroy(const Cluster& cluster, const Node& node) {
  return cluster.catalog_complete && !HoldsLastReplica(cluster, node);
}

// Logs a fault that stops a process, and returns what ends it.
Action Outage(Cluster& cluster, const std::string& kind,
              const std::string& process, const Action& end) {
  cluster.world.Log(kind, process);
  cluster.last_upset = cluster.world.now();
  return [&cluster, process, end] {
    cluster.world.Log(process.empty() ? "coordinator back" : "node back",
                      process);
    cluster.last_upset = cluster.world.now();
    end();
  };
}

Action Kill(Cluster& cluster, Node& node, const std::string& kind) {
  node.server = nullptr;
  return Outage(cluster, kind, node.name,
                [&cluster, &node] { cluster.StartNode(node); });
}

Action KillNode(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  return MayTakeOut(cluster, node) ? Kill(cluster, node, "kill node") : nullptr;
}

Action FreezeNode(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  if (!MayTakeOut(cluster, node)) return nullptr;
  node.process.SetFrozen(true);
  return Outage(cluster, "freeze node", node.name,
                [&node] { node.process.SetFrozen(false); });
}

Action WipeNode(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  if (!MayTakeOut(cluster, node) || !MayDestroy(cluster, node)) return nullptr;
  Action restart = Kill(cluster, node, "wipe node");
  const size_t drives = node.drives.size();
  static_cast<Machine&>(node) = {.name = node.name};
  while (node.drives.size() < drives) cluster.AddDrive(node);
  return restart;
}

Action SlowDisk(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  Drive& drive = cluster.AnyOf(node.drives);
  if (drive.slow_since != absl::InfiniteFuture()) return nullptr;
  const std::string where = absl::StrCat(drive.path, " of ", node.name);
  cluster.world.Log("slow disk", where);
  drive.slow_since = cluster.world.now();
  drive.model.rotation *= kSlowdown;
  for (double& rate : drive.model.zone_bytes_per_second) rate /= kSlowdown;
  return [&cluster, &node, where, serial = drive.serial] {
    cluster.world.Log("disk back", where);
    for (Drive& slow : node.drives) {
      if (slow.serial != serial) continue;
      slow.slow_since = absl::InfiniteFuture();
      slow.model = cluster.options.policy.disk_model;
    }
  };
}

Action RotDisk(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  if (!MayDestroy(cluster, node)) return nullptr;
  Drive& drive = cluster.AnyOf(node.drives);
  SeededRandom& random = cluster.world.random();
  const int percent = random.Below(2) == 0 ? 100 : 10;
  cluster.world.Log("rot disk", absl::StrCat(drive.path, " of ", node.name,
                                             ", ", percent, "%"));
  for (auto& [clip, holding] : drive.sealed) {
    for (auto& [number, chunk] : holding.chunks) {
      if (random.Below(100) < percent) chunk.corrupt = true;
    }
  }
  return [] {};
}

Action KillCoordinator(Cluster& cluster) {
  if (cluster.leader == nullptr) return nullptr;
  cluster.leader = nullptr;
  return Outage(cluster, "kill coordinator", "",
                [&cluster] { cluster.StartCoordinator(); });
}

Action LoseCatalog(Cluster& cluster) {
  // A new catalog could give a blank disk the id of one that has yet to join.
  for (const Node& node : cluster.nodes) {
    if (!node.drives.back().id.has_value()) return nullptr;
  }
  Action restart = KillCoordinator(cluster);
  if (!restart) return nullptr;
  cluster.world.Log("lose catalog");
  cluster.catalog = {};
  cluster.catalog_complete = false;
  return restart;
}

constexpr Fault kFaults[] = {KillNode, FreezeNode,      WipeNode,   SlowDisk,
                             RotDisk,  KillCoordinator, LoseCatalog};

}  // namespace

absl::Span<const Fault> AllFaults() { return kFaults; }

}  // namespace segue::faults
