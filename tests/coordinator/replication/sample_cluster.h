// Disks and clips for the tests of the coordinator's pure parts.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "common/kv/memory_store.h"
#include "common/model/clip_record.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/placement/placement.h"

namespace segue {

inline constexpr absl::Time kNow = absl::FromUnixSeconds(1000);
inline constexpr absl::Duration kGrace = absl::Seconds(30);

inline DiskInfos MakeDisks(uint32_t nodes, uint32_t per_node) {
  DiskInfos disks;
  for (uint32_t id = 0; id < nodes * per_node; ++id) {
    disks.push_back({.id = DiskId(id),
                     .node = NodeId(id / per_node),
                     .condition = Condition::kUp,
                     .last_up = kNow,
                     .read_time = absl::Milliseconds(64),
                     .free_bytes = int64_t{1} << 40});
  }
  return disks;
}

// Counts writes, and fails them on request.
class TestStore final : public MemoryStore {
 public:
  absl::Status Write(const Changes& changes) override {
    ++writes;
    if (!writable) return absl::DeadlineExceededError("no answer");
    return MemoryStore::Write(changes);
  }

  bool writable = true;
  int64_t writes = 0;
};

inline std::unique_ptr<Catalog> LoadCatalog(RecordStore& store) {
  return Catalog::Load(store, [](const std::string&) {}).value();
}

// Puts any record in the catalog, in place of one with the same id.
inline EntryPtr Adopt(Catalog& catalog, const v1::Clip& record) {
  const ClipId id(record.id());
  SEGUE_CHECK(catalog.AdoptRecovered({{catalog.Find(id), record}}).ok());
  return catalog.Find(id);
}

inline EntryPtr EntryOf(const v1::Clip& record) {
  return std::make_shared<CatalogEntry>(
      CatalogEntry{record, *FromProto(record.layout())});
}

inline EntryPtr MakeClip(const DiskInfos& disks, int64_t blocks, int copies,
                         uint64_t seed) {
  std::vector<DiskLocation> locations;
  for (const DiskInfo& disk : disks) locations.push_back({disk.id, disk.node});
  v1::Clip record;
  record.set_id(seed + 1);
  record.set_name("clip");
  record.set_state(v1::Clip::STATE_LIVE);
  *record.mutable_layout() = ToProto(*PlaceClip(
      {.copies = copies}, blocks * kDefaultBlockBytes, locations, seed));
  return EntryOf(record);
}

}  // namespace segue
