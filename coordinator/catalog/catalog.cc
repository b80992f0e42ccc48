#include "coordinator/catalog/catalog.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

absl::StatusOr<EntryPtr> MakeEntry(v1::Clip record) {
  ASSIGN_OR_RETURN(Layout layout, FromProto(record.layout()));
  return std::make_shared<const CatalogEntry>(
      CatalogEntry{std::move(record), std::move(layout)});
}

// Most of the time that a large catalog takes to load goes on page faults. So
// this marks a stretch of heap for huge pages, and hands it back to the
// allocator for the entries that come next. It is only a hint.
constexpr size_t kStretchBytes = 64 << 20;
void PrepareHeap() {
  constexpr size_t kHugePageBytes = 2 << 20;
  void* const stretch = std::aligned_alloc(kHugePageBytes, kStretchBytes);
  if (stretch != nullptr) madvise(stretch, kStretchBytes, MADV_HUGEPAGE);
  std::free(stretch);
}

size_t BytesOf(const CatalogEntry& entry) {
  constexpr size_t kBesidesTables = 1000;
  return kBesidesTables + 2 * sizeof(DiskId) * entry.layout.disks.size();
}

bool NeedsNoRecord(const v1::Clip& record) {
  return record.state() == v1::Clip::STATE_REMOVED &&
         record.stale_disks().empty();
}

void RaiseRevision(v1::Clip& record) {
  record.set_revision(record.revision() + 1);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Load(
    RecordStore& store, std::function<void(const std::string&)> on_change) {
  std::unique_ptr<Catalog> catalog(new Catalog(store, std::move(on_change)));
  // The head start spares a small catalog the call to PrepareHeap().
  size_t loaded_bytes = kStretchBytes / 4;
  RETURN_IF_ERROR(store.Scan(
      kClipKeyPrefix,
      [&](absl::string_view, absl::string_view value) -> absl::Status {
        ASSIGN_OR_RETURN(v1::Clip record, ParseRecord<v1::Clip>(value));
        if (record.state() == v1::Clip::STATE_UPLOADING) {
          record = AsRemoved(std::move(record));
        }
        ASSIGN_OR_RETURN(const EntryPtr entry, MakeEntry(std::move(record)));
        if ((loaded_bytes += BytesOf(*entry)) > kStretchBytes / 2) {
          PrepareHeap();
          loaded_bytes = 0;
        }
        absl::MutexLock lock(&catalog->mutex_);
        catalog->Install(entry);
        return absl::OkStatus();
      }));
  return catalog;
}

EntryPtr Catalog::Find(ClipId id) const {
  lookups_.fetch_add(1, std::memory_order_relaxed);
  absl::ReaderMutexLock lock(&mutex_);
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second;
}

absl::StatusOr<EntryPtr> Catalog::FindLive(const std::string& name) const {
  absl::ReaderMutexLock lock(&mutex_);
  const auto found = live_.find(name);
  if (found != live_.end()) return found->second;
  return absl::NotFoundError(absl::StrCat("there is no clip named '", name,
                                          "'; `segue ls` lists them"));
}

std::vector<EntryPtr> Catalog::List(const std::string& after, size_t limit,
                                    bool include_scratch) const {
  absl::ReaderMutexLock lock(&mutex_);
  std::vector<EntryPtr> entries;
  for (auto at = live_.upper_bound(after);
       at != live_.end() && entries.size() < limit; ++at) {
    if (include_scratch || !at->second->scratch())
      entries.push_back(at->second);
  }
  return entries;
}

EntryPtr Catalog::Next(ClipId after) const {
  lookups_.fetch_add(1, std::memory_order_relaxed);
  absl::ReaderMutexLock lock(&mutex_);
  const auto next = by_id_.upper_bound(after);
  return next == by_id_.end() ? nullptr : next->second;
}

std::vector<EntryPtr> Catalog::All() const {
  absl::ReaderMutexLock lock(&mutex_);
  std::vector<EntryPtr> entries;
  entries.reserve(by_id_.size());
  lookups_.fetch_add(std::ssize(by_id_), std::memory_order_relaxed);
  for (const auto& [id, entry] : by_id_) entries.push_back(entry);
  return entries;
}

int64_t Catalog::count() const {
  absl::ReaderMutexLock lock(&mutex_);
  return std::ssize(live_) - scratch_;
}

absl::StatusOr<EntryPtr> Catalog::BeginUpload(const NewClip& clip) {
  RETURN_IF_ERROR(CheckUnchanged(clip.id, nullptr));
  v1::Clip record;
  record.set_id(clip.id.value());
  record.set_name(clip.name);
  record.set_state(v1::Clip::STATE_UPLOADING);
  *record.mutable_summary() = clip.summary;
  *record.mutable_layout() = ToProto(clip.layout);
  record.set_created_unix_us(absl::ToUnixMicros(clip.created));
  if (clip.expires.has_value()) {
    record.set_expires_unix_us(absl::ToUnixMicros(*clip.expires));
  }
  return Commit({std::move(record)});
}

absl::StatusOr<EntryPtr> Catalog::Publish(const CatalogEntry& seen,
                                          bool replace) {
  ASSIGN_OR_RETURN(v1::Clip record,
                   RecordToEdit(seen, {v1::Clip::STATE_UPLOADING}));
  record.set_state(v1::Clip::STATE_LIVE);
  const absl::StatusOr<EntryPtr> old = FindLive(record.name());
  if (!old.ok()) return Commit({std::move(record)});
  if (!replace) return NameTaken(record.name());
  return Commit({std::move(record), AsRemoved((*old)->record)});
}

absl::StatusOr<EntryPtr> Catalog::Remove(const CatalogEntry& seen,
                                         std::optional<DiskId> also_stale) {
  ASSIGN_OR_RETURN(
      v1::Clip record,
      RecordToEdit(seen, {v1::Clip::STATE_UPLOADING, v1::Clip::STATE_LIVE}));
  record = AsRemoved(std::move(record));
  if (also_stale.has_value()) AddStaleDisk(record, *also_stale);
  return Commit({std::move(record)});
}

absl::StatusOr<EntryPtr> Catalog::MarkStale(const CatalogEntry& seen,
                                            DiskId disk) {
  ASSIGN_OR_RETURN(v1::Clip record, RecordToEdit(seen, {v1::Clip::STATE_LIVE}));
  AddStaleDisk(record, disk);
  RaiseRevision(record);
  return Commit({std::move(record)});
}

absl::StatusOr<EntryPtr> Catalog::ClearStale(const CatalogEntry& seen,
                                             const std::set<DiskId>& disks) {
  ASSIGN_OR_RETURN(
      v1::Clip record,
      RecordToEdit(seen, {v1::Clip::STATE_LIVE, v1::Clip::STATE_REMOVED}));
  for (uint32_t disk : std::exchange(*record.mutable_stale_disks(), {})) {
    if (!disks.contains(DiskId(disk))) record.add_stale_disks(disk);
  }
  return Commit({std::move(record)});
}

absl::StatusOr<EntryPtr> Catalog::MoveReplicas(
    const CatalogEntry& seen, absl::Span<const ReplicaMove> moves) {
  ASSIGN_OR_RETURN(v1::Clip record, RecordToEdit(seen, {v1::Clip::STATE_LIVE}));
  const Layout& layout = seen.layout;
  for (const ReplicaMove& move : moves) {
    const int64_t cell = move.row * layout.copies + move.column;
    if (move.row < 0 || move.row >= layout.row_count() || move.column < 0 ||
        move.column >= layout.copies || layout.disks[cell] != move.from) {
      return absl::InvalidArgumentError("the replica to move is not there");
    }
    record.mutable_layout()->set_disks(static_cast<int>(cell), move.to.value());
    AddStaleDisk(record, move.from);
  }
  RaiseRevision(record);
  return Commit({std::move(record)});
}

absl::StatusOr<EntryPtr> Catalog::SetReplicaCount(const CatalogEntry& seen,
                                                  const Layout& layout,
                                                  int hot_copies) {
  ASSIGN_OR_RETURN(v1::Clip record, RecordToEdit(seen, {v1::Clip::STATE_LIVE}));
  if (layout.copies < 1 || layout.row_count() != seen.layout.row_count()) {
    return absl::InvalidArgumentError("the new layout has other rows");
  }
  for (int64_t row = 0; row < layout.row_count(); ++row) {
    for (DiskId disk : seen.layout.DisksOf(row)) {
      if (!layout.Holds(disk, row)) AddStaleDisk(record, disk);
    }
  }
  *record.mutable_layout() = ToProto(layout);
  record.set_hot_copies(hot_copies);
  RaiseRevision(record);
  return Commit({std::move(record)});
}

absl::Status Catalog::AdoptRecovered(const std::vector<RecoveredClip>& clips) {
  std::vector<v1::Clip> records;
  records.reserve(clips.size());
  for (const RecoveredClip& clip : clips) {
    RETURN_IF_ERROR(CheckUnchanged(ClipId(clip.record.id()), clip.seen.get()));
    v1::Clip& record = records.emplace_back(clip.record);
    record.set_revision(std::max<uint64_t>(
        clip.highest_revision_found,
        clip.seen == nullptr ? 0 : clip.seen->record.revision()));
    RaiseRevision(record);
  }
  return Commit(std::move(records)).status();
}

absl::Status Catalog::CheckUnchanged(ClipId id,
                                     const CatalogEntry* seen) const {
  const auto version = [](const CatalogEntry* entry) -> std::string {
    if (entry == nullptr) return "absent";
    return absl::StrCat(v1::Clip::State_Name(entry->record.state()),
                        " at revision ", entry->record.revision());
  };
  const std::string expected = version(seen);
  const std::string actual = version(Find(id).get());
  if (actual == expected) return absl::OkStatus();
  return absl::AbortedError(absl::StrCat("clip ", absl::Hex(id.value()),
                                         " has changed: it was ", expected,
                                         ", and is now ", actual));
}

absl::StatusOr<v1::Clip> Catalog::RecordToEdit(
    const CatalogEntry& seen,
    std::initializer_list<v1::Clip::State> states) const {
  RETURN_IF_ERROR(CheckUnchanged(seen.id(), &seen));
  if (std::ranges::count(states, seen.record.state()) == 0) {
    return absl::FailedPreconditionError(
        absl::StrCat("clip '", seen.record.name(), "' is in ",
                     v1::Clip::State_Name(seen.record.state())));
  }
  // Stale disks are cleared without a new revision, so `seen` may list more.
  return Find(seen.id())->record;
}

absl::StatusOr<EntryPtr> Catalog::Commit(std::vector<v1::Clip> records) {
  RecordStore::Changes changes;
  std::vector<EntryPtr> entries;
  for (v1::Clip& record : records) {
    changes.emplace_back(kClipKeyPrefix + KeyPart(record.id()),
                         NeedsNoRecord(record)
                             ? std::nullopt
                             : std::optional(record.SerializeAsString()));
    ASSIGN_OR_RETURN(entries.emplace_back(), MakeEntry(std::move(record)));
  }
  RETURN_IF_ERROR(store_.Write(changes));
  std::set<std::string> changed;
  {
    absl::MutexLock lock(&mutex_);
    for (const EntryPtr& entry : entries) {
      if (Install(entry)) changed.insert(entry->record.name());
    }
  }
  for (const std::string& name : changed) on_change_(name);
  for (const EntryPtr& entry : entries) {
    if (on_written_) on_written_(entry->id());
  }
  return entries.empty() ? nullptr : entries.front();
}

bool Catalog::Install(const EntryPtr& entry) {
  const v1::Clip& record = entry->record;
  // The hints save a search each, and a store is read in the order of ids.
  by_id_.insert_or_assign(by_id_.end(), entry->id(), entry);
  if (NeedsNoRecord(record)) by_id_.erase(entry->id());
  const auto named = live_.lower_bound(record.name());
  const bool taken = named != live_.end() && named->first == record.name();
  const bool had_name = taken && named->second->id() == entry->id();
  if (taken && (had_name || entry->live())) {
    scratch_ -= named->second->scratch() ? 1 : 0;
  }
  if (!entry->live()) {
    if (had_name) live_.erase(named);
    return had_name;
  }
  const bool changed =
      !had_name || named->second->record.revision() != record.revision();
  live_.insert_or_assign(named, record.name(), entry);
  scratch_ += entry->scratch() ? 1 : 0;
  return changed;
}

void AddStaleDisk(v1::Clip& record, DiskId disk) {
  if (!absl::c_linear_search(record.stale_disks(), disk.value())) {
    record.add_stale_disks(disk.value());
  }
}

v1::Clip AsRemoved(v1::Clip record) {
  record.set_state(v1::Clip::STATE_REMOVED);
  for (uint32_t disk : std::set(record.layout().disks().begin(),
                                record.layout().disks().end())) {
    AddStaleDisk(record, DiskId(disk));
  }
  return record;
}

}  // namespace segue
