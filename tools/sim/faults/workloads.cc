#include "tools/sim/faults/workloads.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace segue::faults {
namespace {

// Viewers need something to watch.
constexpr size_t kFewestClips = 3;

void PutOrRemove(Cluster& cluster) {
  if (cluster.ledger.stored.size() > kFewestClips &&
      cluster.world.random().Below(2) == 0) {
    return cluster.coordinator->Remove(cluster.AnyClip());
  }
  PutClip(cluster);
}

void AddDiskTo(Cluster& cluster, NodeId node) {
  const DiskId disk = cluster.storage.AddDisk(node);
  cluster.world.Log("add disk",
                    absl::StrCat(disk.value(), " to node ", node.value()));
}

void AddDisk(Cluster& cluster) { AddDiskTo(cluster, cluster.AnyNode()); }

// A new disk takes the old one's place, so that the load stays as it was.
void Drain(Cluster& cluster) {
  const DiskInfos& disks = cluster.coordinator->disks();
  const DiskInfo& disk = disks[cluster.world.random().Below(std::ssize(disks))];
  if (disk.draining || disk.condition == Condition::kRemoved) return;
  if (cluster.coordinator->Drain(disk.id)) AddDiskTo(cluster, disk.node);
}

void Rebalance(Cluster& cluster) {
  cluster.world.Log("rebalance");
  cluster.coordinator->maintenance().repairer.queue().StartRebalancing();
}

void ChangeCopies(Cluster& cluster) {
  const EntryPtr clip = cluster.ledger.stored.at(cluster.AnyClip());
  if (clip->layout.copies == 2) {
    return cluster.coordinator->SetCopies(clip->id(), 3);
  }
  // Two copies do not tolerate the two faults that three may have met.
  for (int64_t chunk = 0; chunk < clip->layout.chunk_count(); ++chunk) {
    if (std::ranges::count_if(clip->layout.DisksOf(chunk), [&](DiskId disk) {
          return !cluster.storage.HasGoodCopy(clip->id(), {disk, chunk});
        }) > 1) {
      return;
    }
  }
  cluster.coordinator->SetCopies(clip->id(), 2);
}

void Scrub(Cluster& cluster) {
  cluster.world.Log("scrub");
  cluster.coordinator->maintenance().scrubber.ScrubAll();
}

constexpr Workload kWorkloads[] = {PutOrRemove, AddDisk,      Drain,
                                   Rebalance,   ChangeCopies, Scrub};

}  // namespace

absl::Span<const Workload> AllWorkloads() { return kWorkloads; }

void PutClip(Cluster& cluster) {
  SeededRandom& random = cluster.world.random();
  const int64_t blocks = 32 + random.Below(64);
  cluster.coordinator->Put(blocks, random.Below(4) == 0 ? 3 : 2,
                           kClipBytesPerSecond);
}

}  // namespace segue::faults
