#include "coordinator/reconcile.h"

#include <algorithm>
#include <optional>

#include "absl/strings/str_cat.h"
#include "common/clip_record.h"
#include "common/status.h"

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

// The layout that the disks bear out, or nullopt if some row is on none of
// them.
std::optional<Layout> TrueLayout(const Layout& recorded,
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
    std::set<DiskId> holders;
    for (const auto& [disk, chunks] : found.chunks) {
      if (HoldsRow(chunks, recorded, number)) holders.insert(disk);
    }
    if (holders.empty()) return std::nullopt;
    for (DiskId disk : recorded.DisksOf(number)) {
      if (holders.contains(disk)) add(disk);
    }
    for (DiskId disk : holders) add(disk);
    for (DiskId disk : recorded.DisksOf(number)) {
      if (!inventory.heard.contains(disk) && disk.value() < disks.size() &&
          disks[disk.value()].condition != Condition::kRemoved) {
        add(disk);
      }
    }
    row.resize(layout.copies, DiskId(row[0]));
    layout.disks.insert(layout.disks.end(), row.begin(), row.end());
  }
  return layout;
}

}  // namespace

Inventory::Clip& Inventory::Add(const v1::Clip& record) {
  const auto [found, added] = clips.try_emplace(ClipId(record.id()));
  if (added || record.revision() > found->second.record.revision()) {
    found->second.record = record;
  }
  return found->second;
}

absl::StatusOr<Reconciled> Reconcile(const Inventory& inventory,
                                     const std::vector<EntryPtr>& catalog,
                                     const DiskInfos& disks) {
  std::map<ClipId, EntryPtr> known;
  std::set<std::string> names;
  for (const EntryPtr& entry : catalog) {
    known[entry->id()] = entry;
    if (entry->live() && !inventory.removed.contains(entry->id())) {
      names.insert(entry->record.name());
    }
  }
  std::vector<const Inventory::Clip*> newest_first;
  for (const auto& [id, clip] : inventory.clips) newest_first.push_back(&clip);
  std::sort(newest_first.begin(), newest_first.end(), [](auto* a, auto* b) {
    return a->record.created_unix_us() > b->record.created_unix_us();
  });

  Reconciled result;
  for (const Inventory::Clip* found : newest_first) {
    const ClipId id(found->record.id());
    const EntryPtr entry = known[id];
    if (entry != nullptr &&
        entry->record.state() == v1::Clip::STATE_UPLOADING) {
      continue;
    }
    v1::Clip record = entry != nullptr ? entry->record : found->record;
    if (entry == nullptr) record.clear_stale_disks();
    ASSIGN_OR_RETURN(const Layout recorded, FromProto(record.layout()));
    // A removed clip may lie on disks that an earlier recovery did not hear.
    const bool removed =
        inventory.removed.contains(id) || (entry != nullptr && !entry->live());
    const std::optional<Layout> layout =
        TrueLayout(recorded, *found, inventory, disks);
    if (removed) {
      if (entry == nullptr && found->chunks.empty()) continue;
      record.set_state(v1::Clip::STATE_REMOVED);
    } else if (!layout.has_value()) {
      result.incomplete_clips.push_back(record.name());
      continue;
    } else {
      record.set_state(v1::Clip::STATE_LIVE);
      *record.mutable_layout() = ToProto(*layout);
    }
    for (const auto& [disk, chunks] : found->chunks) {
      if (removed || chunks != layout->ChunksOn(disk))
        AddStaleDisk(record, disk);
    }
    if (entry == nullptr && !removed) {
      ++result.added_clips;
      if (!names.insert(record.name()).second) {
        record.set_name(
            absl::StrCat(record.name(), ".", absl::Hex(id.value())));
      }
    }
    if (entry != nullptr &&
        record.SerializeAsString() == entry->record.SerializeAsString()) {
      continue;
    }
    record.set_revision(std::max(record.revision(), found->record.revision()) +
                        1);
    result.changes.push_back(std::move(record));
  }
  return result;
}

}  // namespace segue
