#include "coordinator/replication/reconcile.h"

#include <algorithm>
#include <optional>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

bool HoldsRow(const std::vector<int64_t>& chunks, const Layout& layout,
              int64_t row) {
  for (int64_t chunk = row; chunk < layout.chunk_count();
       chunk += layout.row_count()) {
    if (!std::binary_search(chunks.begin(), chunks.end(), chunk)) return false;
  }
  return true;
}

std::set<DiskId> HoldersOf(const Inventory::Clip& found, const Layout& layout,
                           int64_t row) {
  std::set<DiskId> holders;
  for (const auto& [disk, chunks] : found.chunks) {
    if (HoldsRow(chunks, layout, row)) holders.insert(disk);
  }
  return holders;
}

// In order of preference.
enum class Verdict { kIntact, kUnverified, kCorrupt };

Verdict VerdictOn(const Inventory& inventory, const RowReplica& replica) {
  const auto found = inventory.intact.find(replica);
  if (found == inventory.intact.end()) return Verdict::kUnverified;
  return found->second ? Verdict::kIntact : Verdict::kCorrupt;
}

// Returns the layout that matches what the disks hold, or nullopt if some row
// is on none of them.
std::optional<Layout> LayoutOnDisks(const Layout& recorded,
                                    const Inventory::Clip& found,
                                    const Inventory& inventory,
                                    const DiskInfos& disks) {
  Layout layout = recorded;
  layout.disks.clear();
  for (int64_t number = 0; number < recorded.row_count(); ++number) {
    std::vector<DiskId> row;
    const auto add = [&row](DiskId disk) {
      if (std::find(row.begin(), row.end(), disk) == row.end())
        row.push_back(disk);
    };
    const std::set<DiskId> holders = HoldersOf(found, recorded, number);
    if (holders.empty()) return std::nullopt;
    std::vector<DiskId> candidates;
    for (DiskId disk : recorded.DisksOf(number)) {
      if (holders.contains(disk)) candidates.push_back(disk);
    }
    candidates.insert(candidates.end(), holders.begin(), holders.end());
    const auto verdict = [&](DiskId disk) {
      return VerdictOn(inventory, {ClipId(found.record.id()), number, disk});
    };
    if (std::ssize(holders) > layout.copies) {
      std::ranges::stable_sort(candidates, {}, verdict);
    }
    // One fault may have spoiled all the unverified copies on a node. So each
    // node's first comes before any node's second.
    std::set<NodeId> nodes;
    for (DiskId disk : candidates) {
      if (verdict(disk) != Verdict::kCorrupt &&
          nodes.insert(disks[disk.value()].node).second) {
        add(disk);
      }
    }
    for (DiskId disk : candidates) add(disk);
    for (DiskId disk : recorded.DisksOf(number)) {
      if (!inventory.listed.contains(disk) && disk.value() < disks.size() &&
          disks[disk.value()].condition != Condition::kRemoved) {
        add(disk);
      }
    }
    row.resize(layout.copies, DiskId(row[0]));
    layout.disks.insert(layout.disks.end(), row.begin(), row.end());
  }
  return layout;
}

Inventory::Clip& Add(Inventory& inventory, const v1::Clip& record) {
  const auto [found, added] = inventory.clips.try_emplace(ClipId(record.id()));
  Inventory::Clip& clip = found->second;
  if (added || record.revision() > clip.record.revision()) {
    clip.record = record;
    clip.record.clear_provisional();
  }
  clip.uploaded = clip.uploaded || record.state() == v1::Clip::STATE_LIVE;
  return clip;
}

class Reconciler {
 public:
  Reconciler(const Inventory& inventory, const std::vector<EntryPtr>& catalog,
             const DiskInfos& disks, Incomplete incomplete)
      : inventory_(inventory), disks_(disks), incomplete_(incomplete) {
    for (const EntryPtr& entry : catalog) {
      known_[entry->id()] = entry;
      if (entry->live() && !inventory.removed.contains(entry->id())) {
        names_.insert(entry->record.name());
      }
    }
    for (const DiskInfo& disk : disks) {
      if (inventory.listed.contains(disk.id) ||
          incomplete == Incomplete::kDiscard) {
        result_.unaccounted[disk.id] = false;
      }
    }
  }

  absl::Status ReconcileClip(const Inventory::Clip& found) {
    const ClipId id(found.record.id());
    const EntryPtr entry = known_[id];
    for (const uint32_t disk : found.record.layout().disks()) {
      result_.next_disk_id = std::max(result_.next_disk_id, disk + 1);
    }
    if (entry != nullptr &&
        entry->record.state() == v1::Clip::STATE_UPLOADING) {
      return absl::OkStatus();
    }
    if (found.changed_meanwhile) {
      if (MayLackReplicas(found, entry)) {
        ReportIncomplete(found, entry, entry->record.name());
      } else {
        MarkOrphansStale(found, entry);
      }
      return absl::OkStatus();
    }
    v1::Clip record = entry != nullptr ? entry->record : found.record;
    if (entry == nullptr) record.clear_stale_disks();
    ASSIGN_OR_RETURN(const Layout recorded, FromProto(record.layout()));
    const std::optional<Layout> layout =
        LayoutOnDisks(recorded, found, inventory_, disks_);

    // A removed clip may lie on disks that an earlier recovery did not list.
    if (inventory_.removed.contains(id) ||
        (entry != nullptr && !entry->live())) {
      if (entry == nullptr && found.chunks.empty() &&
          found.unconfirmed.empty()) {
        return absl::OkStatus();
      }
      Remove(found, record);
    } else if (entry == nullptr && IsGoneFromItsDisks(found, recorded)) {
      return absl::OkStatus();
    } else if (entry == nullptr && !found.uploaded) {
      ++result_.unfinished_puts;
      Remove(found, record);
    } else if (layout.has_value()) {
      Keep(found, *layout, record);
      if (entry == nullptr) AssignName(record);
    } else if (entry == nullptr && incomplete_ == Incomplete::kDiscard) {
      result_.discarded_clips.push_back(record.name());
      Remove(found, record);
    } else {
      ReportIncomplete(found, entry, record.name());
      return absl::OkStatus();
    }
    if (entry == nullptr ||
        record.SerializeAsString() != entry->record.SerializeAsString()) {
      result_.changes.push_back(
          {entry, std::move(record), found.record.revision()});
    }
    return absl::OkStatus();
  }

  Reconciled TakeResult() { return std::move(result_); }

 private:
  static bool HoldsUnrecorded(const CatalogEntry& entry, DiskId disk,
                              const std::vector<int64_t>& chunks) {
    return std::ranges::any_of(chunks, [&](int64_t chunk) {
      return !entry.live() || !entry.layout.Holds(disk, chunk);
    });
  }

  // Whether the disk has chunks that the record neither wants nor will free.
  static bool HasOrphans(const CatalogEntry& entry, DiskId disk,
                         const std::vector<int64_t>& chunks) {
    return std::ranges::count(entry.record.stale_disks(), disk.value()) == 0 &&
           HoldsUnrecorded(entry, disk, chunks);
  }

  // Whether a disk that an earlier recovery missed has replicas of a live clip
  // that its layout lacks. One of them may be the last that is good.
  bool MayLackReplicas(const Inventory::Clip& found,
                       const EntryPtr& entry) const {
    return entry != nullptr && entry->live() &&
           std::ranges::any_of(found.chunks, [&](const auto& holding) {
             return InfoOf(disks_, holding.first).unaccounted &&
                    HoldsUnrecorded(*entry, holding.first, holding.second);
           });
  }

  // Leaves the clip, and the disks that hold more of it, to another recovery.
  void ReportIncomplete(const Inventory::Clip& found, const EntryPtr& entry,
                        const std::string& name) {
    result_.incomplete_clips.push_back(name);
    for (const auto& [disk, chunks] : found.chunks) {
      if (entry == nullptr || HasOrphans(*entry, disk, chunks) ||
          (InfoOf(disks_, disk).unaccounted &&
           HoldsUnrecorded(*entry, disk, chunks))) {
        result_.unaccounted[disk] = true;
      }
    }
  }

  // True of a clip that only a backup knows, if it was removed so long ago that
  // its tombstones have been collected: its disks have listed nothing of it.
  bool IsGoneFromItsDisks(const Inventory::Clip& found,
                          const Layout& recorded) const {
    return found.chunks.empty() && found.unconfirmed.empty() &&
           std::ranges::all_of(recorded.disks, [this](DiskId disk) {
             return inventory_.listed.contains(disk) ||
                    (InfoOf(disks_, disk).draining &&
                     InfoOf(disks_, disk).condition == Condition::kRemoved);
           });
  }

  // For a clip that changed while the disks were listed. Its layout in the
  // catalog is newer than their lists, but a disk with orphaned chunks must
  // still be told to free them.
  void MarkOrphansStale(const Inventory::Clip& found, const EntryPtr& entry) {
    v1::Clip record = entry != nullptr ? entry->record : found.record;
    if (entry == nullptr) {
      record.clear_stale_disks();
      record.set_state(v1::Clip::STATE_REMOVED);
    }
    const int stale = record.stale_disks_size();
    for (const auto& [disk, chunks] : found.chunks) {
      if (entry == nullptr || HasOrphans(*entry, disk, chunks)) {
        AddStaleDisk(record, disk);
      }
    }
    for (DiskId disk : found.unconfirmed) AddStaleDisk(record, disk);
    if (record.stale_disks_size() == stale) return;
    result_.changes.push_back(
        {entry, std::move(record), found.record.revision()});
  }

  static void Remove(const Inventory::Clip& found, v1::Clip& record) {
    // One that is removed already has been freed on the disks that it omits.
    if (record.state() != v1::Clip::STATE_REMOVED) {
      record = AsRemoved(std::move(record));
    }
    for (const auto& [disk, chunks] : found.chunks) AddStaleDisk(record, disk);
    for (DiskId disk : found.unconfirmed) AddStaleDisk(record, disk);
  }

  static void Keep(const Inventory::Clip& found, const Layout& layout,
                   v1::Clip& record) {
    record.set_state(v1::Clip::STATE_LIVE);
    *record.mutable_layout() = ToProto(layout);
    for (const auto& [disk, chunks] : found.chunks) {
      if (chunks != layout.ChunksOn(disk)) AddStaleDisk(record, disk);
    }
    // The garbage collector's drop frees a reservation, and confirms a seal.
    for (DiskId disk : found.unconfirmed) AddStaleDisk(record, disk);
  }

  void AssignName(v1::Clip& record) {
    ++result_.added_clips;
    if (!names_.insert(record.name()).second) {
      record.set_name(absl::StrCat(record.name(), ".", absl::Hex(record.id())));
    }
  }

  const Inventory& inventory_;
  const DiskInfos& disks_;
  const Incomplete incomplete_;
  std::map<ClipId, EntryPtr> known_;
  std::set<std::string> names_;
  Reconciled result_;
};

}  // namespace

void Inventory::AddBackedUp(const v1::Clip& record) {
  if (record.state() == v1::Clip::STATE_LIVE) Add(*this, record);
  if (record.state() == v1::Clip::STATE_REMOVED) removed.emplace(record.id());
}

void Inventory::AddSealed(const v1::Clip& record, DiskId disk,
                          std::vector<int64_t> chunks) {
  Clip& clip = Add(*this, record);
  clip.chunks[disk] = std::move(chunks);
  if (record.provisional()) {
    clip.unconfirmed.insert(disk);
  } else {
    clip.uploaded = true;
  }
}

void Inventory::AddReserved(const v1::Clip& record, DiskId disk) {
  Add(*this, record).unconfirmed.insert(disk);
}

std::vector<RowReplica> ReplicasOfSurplusRows(const Inventory::Clip& found,
                                              const Layout& recorded) {
  // Only a row with a replica that the record lacks can have too many.
  std::set<int64_t> rows;
  for (const auto& [disk, chunks] : found.chunks) {
    for (int64_t chunk : chunks) {
      if (chunk >= 0 && chunk < recorded.row_count() &&
          !recorded.Holds(disk, chunk)) {
        rows.insert(chunk);
      }
    }
  }
  std::vector<RowReplica> replicas;
  for (int64_t row : rows) {
    const std::set<DiskId> holders = HoldersOf(found, recorded, row);
    if (std::ssize(holders) <= recorded.copies) continue;
    for (DiskId disk : holders) {
      replicas.push_back({ClipId(found.record.id()), row, disk});
    }
  }
  return replicas;
}

absl::StatusOr<Reconciled> Reconcile(const Inventory& inventory,
                                     const std::vector<EntryPtr>& catalog,
                                     const DiskInfos& disks,
                                     Incomplete incomplete) {
  std::vector<const Inventory::Clip*> newest_first;
  for (const auto& [id, clip] : inventory.clips) newest_first.push_back(&clip);
  std::sort(newest_first.begin(), newest_first.end(), [](auto* a, auto* b) {
    return a->record.created_unix_us() > b->record.created_unix_us();
  });
  Reconciler reconciler(inventory, catalog, disks, incomplete);
  for (const Inventory::Clip* found : newest_first) {
    RETURN_IF_ERROR(reconciler.ReconcileClip(*found));
  }
  return reconciler.TakeResult();
}

}  // namespace segue
