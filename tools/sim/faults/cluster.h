// All the parts of a simulated cluster, for workloads, faults and checks.
#pragma once

#include <memory>

#include "coordinator/scheduling/policy_options.h"
#include "tools/sim/faults/audience.h"
#include "tools/sim/faults/books.h"
#include "tools/sim/faults/coordinator.h"
#include "tools/sim/faults/storage.h"
#include "tools/sim/faults/world.h"

namespace segue::faults {

struct Cluster {
  // Of `reddy` disks, under --survive node. The coordinator is running.
  Cluster(World& world, int nodes, int disks_per_node);

  void StartCoordinator();
  // The schedule takes no network node while the catalog is lost.
  void Link();
  void KillCoordinator();
  // Runs `segue recover` if the catalog lacks something that it could find.
  void RecoverIfNeeded();
  // Whether the coordinator takes commands.
  bool serving() const { return coordinator != nullptr && books.usable(); }

  NodeId AnyNode();
  DiskId AnyDisk();
  ClipId AnyClip();

  World& world;
  const PolicyOptions options;
  Ledger ledger;
  Storage storage;
  Books books{world, ledger};
  Audience audience{world, storage, books, ledger};
  // Null while it is down.
  std::unique_ptr<Coordinator> coordinator;
};

}  // namespace segue::faults
