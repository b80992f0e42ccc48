#include "tools/sim/faults/cluster.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/kv/memory_store.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"
#include "coordinator/membership/membership.h"

namespace segue::faults {
namespace {

// The store of one run of the coordinator. The cluster keeps what is written.
class DurableStore final : public MemoryStore {
 public:
  explicit DurableStore(Cluster& cluster) : cluster_(cluster) {
    const auto& records = cluster.catalog.records;
    MemoryStore::Write({records.begin(), records.end()}).IgnoreError();
  }

  absl::Status Write(const Changes& changes) override {
    for (const auto& [key, value] : changes) {
      cluster_.OnCatalogWrite(key, value);
    }
    return MemoryStore::Write(changes);
  }

 private:
  Cluster& cluster_;
};

}  // namespace

Cluster::Cluster(World& world, int node_count, int disks_per_node)
    : world(world) {
  options.policy.disk_model = *LoadDiskModel("reddy");
  options.policy.survive = Survive::kNode;
  // Short, so that some outages lead to repair and some do not.
  options.repair_after = absl::Seconds(5);
  StartCoordinator();
  for (int number = 0; number < node_count; ++number) {
    Node& node = AddNode();
    for (int disk = 0; disk < disks_per_node; ++disk) AddDrive(node);
    StartNode(node);
  }
}

void Cluster::StartCoordinator() {
  leader = Leader::Load(options, std::make_unique<DurableStore>(*this), metrics)
               .value();
  SEGUE_CHECK(leader->Listen(kCoordinatorAddress).ok());
}

void Cluster::StartNode(Node& node) {
  const Environment::Scope own(node.process);
  node.server = StartStorageServer(world, node);
}

bool Cluster::Node::up() const {
  return server != nullptr && !process.frozen() && name == address &&
         std::ranges::all_of(drives, [](const Drive& drive) {
           return drive.presence == Drive::Presence::kPresent;
         });
}

Cluster::Node& Cluster::AddNode() {
  Node& node = nodes.emplace_back(world, network);
  node.name = node.address = absl::StrCat("node-", nodes.size() - 1);
  return node;
}

void Cluster::AddDrive(Node& node) {
  node.drives.push_back({.serial = world.random().Bits(),
                         .path = absl::StrCat("disk-", node.drives.size()),
                         .model = options.policy.disk_model});
}

void Cluster::OnCatalogWrite(const std::string& key,
                             const std::optional<std::string>& value) {
  catalog.records[key] = value;
  if (key == kClusterKey) {
    catalog.cluster = ParseRecord<v1::ClusterRecord>(value.value()).value();
  } else if (key.starts_with(kDiskKeyPrefix)) {
    if (!value.has_value()) {
      catalog.disks.erase(DiskId(static_cast<uint32_t>(LastKeyPart(key))));
      return;
    }
    const auto disk = ParseRecord<v1::DiskRecord>(*value).value();
    v1::DiskRecord& before = catalog.disks[DiskId(disk.id())];
    if (disk.draining() && disk.retired() && !before.retired()) {
      world.Log("drained", absl::StrCat("disk ", disk.id()));
    }
    before = disk;
  } else if (key.starts_with(kClipKeyPrefix)) {
    const ClipId id(LastKeyPart(key));
    catalog.clips.erase(id);
    if (!value.has_value()) return;
    const v1::Clip record = ParseRecord<v1::Clip>(*value).value();
    const EntryPtr clip = catalog.clips[id] = std::make_shared<CatalogEntry>(
        CatalogEntry{record, FromProto(record.layout()).value()});
    if (!clip->live()) return;
    if (stored.contains(id)) stored[id] = clip;
    if (removed.contains(id)) {
      world.Violate(Promise::kRemovedStaysRemoved,
                    record.name() + " has come back");
    }
  }
}

int Cluster::NodesOut() const {
  return static_cast<int>(std::ssize(nodes) -
                          std::ranges::count_if(nodes, &Node::up));
}

const Cluster::Node* Cluster::HolderOf(ClipId clip, Copy copy) const {
  for (const Node& node : nodes) {
    for (const Drive& drive : node.drives) {
      if (drive.id != copy.disk) continue;
      const Drive::Chunk* chunk = drive.Find(clip, copy.chunk);
      if (chunk != nullptr && !chunk->corrupt) return &node;
    }
  }
  return nullptr;
}

}  // namespace segue::faults
