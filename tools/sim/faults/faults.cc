#include "tools/sim/faults/faults.h"

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "tools/sim/faults/checks.h"

namespace segue::faults {
namespace {

using Node = Cluster::Node;

constexpr int kMostNodesOut = 2;
constexpr size_t kMostNodes = 7;
constexpr int kSlowdown = 10;
// Between the starts of two blank machines. It allows a recovery in between.
constexpr absl::Duration kLongestGap = absl::Seconds(3);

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
  static_cast<Machine&>(node) = {.name = node.name, .address = node.address};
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
  Action restart = KillCoordinator(cluster);
  if (!restart) return nullptr;
  cluster.world.Log("lose catalog");
  cluster.catalog = {};
  cluster.catalog_complete = false;
  return restart;
}

// The node comes back with two drives at each other's paths.
Action SwapPaths(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  if (!MayTakeOut(cluster, node)) return nullptr;
  Action restart = Kill(cluster, node, "swap paths");
  std::swap(node.drives.front().path, node.drives.back().path);
  node.drives.reverse();
  return restart;
}

// The node restarts without one of its drives, and later with it again.
Action VanishDisk(Cluster& cluster) {
  Node& node = cluster.AnyOf(cluster.nodes);
  if (!MayTakeOut(cluster, node) || node.drives.size() < 2) return nullptr;
  Drive& drive = cluster.AnyOf(node.drives);
  if (!drive.id.has_value()) return nullptr;
  const auto restart_with = [&cluster, &node,
                             &drive](Drive::Presence presence) {
    node.server = nullptr;
    drive.presence = presence;
    cluster.StartNode(node);
  };
  restart_with(cluster.world.random().Below(2) == 0
                   ? Drive::Presence::kUnmounted
                   : Drive::Presence::kUnlisted);
  return Outage(cluster, "vanish disk",
                absl::StrCat(drive.path, " of ", node.name),
                [restart_with] { restart_with(Drive::Presence::kPresent); });
}

// Blank machines replace the coordinator's and a storage node's. The new
// coordinator hears from the blank node before, among or after the survivors.
Action BlankMachines(Cluster& cluster) {
  if (!cluster.faults_may_overlap || cluster.leader == nullptr) return nullptr;
  const Action start_node = WipeNode(cluster);
  if (!start_node) return nullptr;
  const Action start_coordinator = LoseCatalog(cluster);
  cluster.world.Log("blank machines");
  return [&cluster, start_node, start_coordinator] {
    start_coordinator();
    if (cluster.world.random().Below(2) == 0) return start_node();
    cluster.world.After(cluster.world.Between({}, kLongestGap), start_node);
  };
}

// A new machine starts under the name of a node, and later gets its own.
Action DuplicateName(Cluster& cluster) {
  if (cluster.nodes.size() == kMostNodes ||
      cluster.NodesOut() >= kMostNodesOut) {
    return nullptr;
  }
  const std::string name = cluster.AnyOf(cluster.nodes).name;
  Node& node = cluster.AddNode();
  node.name = name;
  cluster.AddDrive(node);
  cluster.StartNode(node);
  return Outage(cluster, "duplicate name",
                absl::StrCat(node.address, " as ", name), [&cluster, &node] {
                  node.server = nullptr;
                  node.name = node.address;
                  cluster.StartNode(node);
                });
}

constexpr Fault kFaults[] = {KillNode,      FreezeNode,   WipeNode,
                             SlowDisk,      RotDisk,      KillCoordinator,
                             LoseCatalog,   SwapPaths,    VanishDisk,
                             BlankMachines, DuplicateName};

}  // namespace

absl::Span<const Fault> AllFaults() { return kFaults; }

}  // namespace segue::faults
