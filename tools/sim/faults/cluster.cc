#include "tools/sim/faults/cluster.h"

#include <functional>
#include <iterator>

namespace segue::faults {

Cluster::Cluster(World& world, int nodes, int disks_per_node)
    : world(world),
      options{.disk_model = *LoadDiskModel("reddy"), .survive = Survive::kNode},
      storage(world, options.disk_model, nodes) {
  for (int disk = 0; disk < nodes * disks_per_node; ++disk) {
    storage.AddDisk(NodeId(disk / disks_per_node));
  }
  StartCoordinator();
}

void Cluster::StartCoordinator() {
  coordinator = std::make_unique<Coordinator>(
      world, storage, books, ledger, options,
      std::bind_front(&Audience::OnResponse, &audience));
  if (books.usable()) Link();
}

void Cluster::Link() {
  audience.SetLink(std::bind_front(&Coordinator::OnRequest, coordinator.get()));
}

void Cluster::KillCoordinator() {
  coordinator.reset();
  audience.SetLink(nullptr);
}

// First with at most one node missing, and again once all are back.
void Cluster::RecoverIfNeeded() {
  const bool first = !books.usable();
  if (coordinator == nullptr || books.whole() ||
      storage.NodesOut() > (first ? 1 : 0)) {
    return;
  }
  coordinator->Recover([this, first] {
    if (first) Link();
  });
}

NodeId Cluster::AnyNode() {
  return NodeId(world.random().Below(std::ssize(storage.nodes())));
}

DiskId Cluster::AnyDisk() {
  while (true) {
    const Storage::Disk& disk =
        storage.disks()[world.random().Below(std::ssize(storage.disks()))];
    if (!disk.wiped) return disk.id;
  }
}

ClipId Cluster::AnyClip() {
  const int64_t pick = world.random().Below(std::ssize(ledger.stored));
  return std::next(ledger.stored.begin(), pick)->first;
}

}  // namespace segue::faults
