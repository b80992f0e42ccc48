#include "tools/sim/faults/checks.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace segue::faults {
namespace {

Violation About(Promise promise, const v1::Clip& clip, int64_t chunk,
                absl::string_view what) {
  return {promise,
          absl::StrCat("block ", chunk, " of ", clip.name(), " ", what)};
}

}  // namespace

std::optional<Violation> FindLoss(const Cluster& cluster,
                                  std::optional<NodeId> without) {
  const Storage& storage = cluster.storage;
  for (const auto& [id, clip] : cluster.ledger.stored) {
    const bool listed = cluster.books.whole();
    const EntryPtr entry = cluster.books.Find(id);
    if (listed && (entry == nullptr || !entry->live())) {
      return About(Promise::kNothingLost, clip->record, 0,
                   "is not in the catalog");
    }
    for (int64_t chunk = 0; chunk < clip->layout.chunk_count(); ++chunk) {
      const auto has_it = [&, id = id](DiskId disk) {
        return storage.disks()[disk.value()].node != without &&
               storage.HasGoodCopy(id, {disk, chunk});
      };
      // Until the catalog is rebuilt, any disk will do.
      if (std::ranges::none_of(clip->layout.DisksOf(chunk), has_it) &&
          (listed ||
           std::ranges::none_of(storage.disks(), has_it, &Storage::Disk::id))) {
        return About(Promise::kNothingLost, clip->record, chunk,
                     "has no good copy");
      }
    }
  }
  return std::nullopt;
}

std::optional<Violation> FindShortfall(const Cluster& cluster,
                                       const CatalogEntry& clip) {
  for (int64_t chunk = 0; chunk < clip.layout.chunk_count(); ++chunk) {
    uint64_t nodes = 0;
    for (DiskId disk : clip.layout.DisksOf(chunk)) {
      if (!cluster.storage.HasGoodCopy(clip.id(), {disk, chunk})) {
        return About(Promise::kFullRepair, clip.record, chunk,
                     absl::StrCat("has no good copy on disk ", disk.value()));
      }
      const NodeId node = cluster.storage.disks()[disk.value()].node;
      const uint64_t bit = uint64_t{1} << node.value();
      if ((nodes & bit) != 0) {
        return About(Promise::kFullRepair, clip.record, chunk,
                     absl::StrCat("stands twice on node ", node.value()));
      }
      nodes |= bit;
    }
  }
  return std::nullopt;
}

std::optional<Violation> FindShortfall(const Cluster& cluster) {
  for (const EntryPtr& clip : cluster.books.All()) {
    if (!clip->live()) continue;
    if (auto shortfall = FindShortfall(cluster, *clip)) return shortfall;
  }
  return std::nullopt;
}

std::optional<Violation> FindLeak(const Cluster& cluster) {
  for (const DiskInfo& info : cluster.coordinator->disks()) {
    if (info.condition == Condition::kRemoved) continue;
    const std::string where = absl::StrCat("disk ", info.id.value());
    if (info.draining) {
      return Violation{Promise::kFullRepair, where + " is still draining"};
    }
    const Storage::Disk& disk = cluster.storage.disks()[info.id.value()];
    for (const auto& [id, holding] : disk.reserved) {
      return About(Promise::kNoLeak, holding->clip, 0,
                   "is still reserved on " + where);
    }
    for (const auto& [id, holding] : disk.sealed) {
      const EntryPtr clip = cluster.books.Find(id);
      for (const auto& [number, chunk] : holding.chunks) {
        if (clip == nullptr || !clip->live() ||
            !clip->layout.Holds(disk.id, number)) {
          return About(Promise::kNoLeak, holding.clip, number,
                       "is left on " + where);
        }
      }
    }
  }
  return std::nullopt;
}

}  // namespace segue::faults
