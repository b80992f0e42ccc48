// The record of every clip, and every way in which a record can change. Records
// are read from memory, and written through to a RecordStore.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/kv/record_store.h"
#include "common/model/layout.h"
#include "segue/v1/clip.pb.h"

namespace segue {

inline constexpr char kClipKeyPrefix[] = "clip/";

inline RecordStore::Format CatalogFormat() { return {"catalog", 1}; }
// Where a coordinator without etcd keeps its catalog, given its --dir.
inline std::string CatalogFolder(const std::string& dir) {
  return dir + "/catalog";
}

// A clip's record with its layout parsed. An entry never changes: a mutation
// replaces it, so a reader may keep one for as long as it likes.
struct CatalogEntry {
  ClipId id() const { return ClipId(record.id()); }
  bool live() const { return record.state() == v1::Clip::STATE_LIVE; }
  // A scratch clip is hidden from listings, and removed when it expires.
  bool scratch() const { return record.expires_unix_us() != 0; }

  v1::Clip record;
  Layout layout;
};
using EntryPtr = std::shared_ptr<const CatalogEntry>;

struct NewClip {
  ClipId id;
  std::string name;
  v1::ClipSummary summary;
  Layout layout;
  absl::Time created;
  // Set only for a scratch clip.
  std::optional<absl::Time> expires;
};

// Replaces the disk `from` by `to` in one cell of a clip's layout. The two are
// the same when a bad replica is rewritten in place.
struct ReplicaMove {
  int64_t row = 0;
  int column = 0;
  DiskId from;
  DiskId to;
  // The replica is good, and moves only because its disk is out or draining.
  bool evacuates = false;
};

// A record that recovery has worked out from what the disks hold.
struct RecoveredClip {
  // The entry that it replaces, or null if the catalog had none.
  EntryPtr seen;
  // Its revision is ignored.
  v1::Clip record;
  // The highest revision of the clip that any disk or backup has.
  uint64_t highest_revision_found = 0;
};

// Any thread may read, and never waits for the store. Only one thread may call
// the mutations and Watch().
//
// A mutation is atomic, and durable when it returns. It takes the entry that
// the caller has `seen`, and fails with Aborted, changing nothing, if the
// clip's revision or state is no longer that entry's. After an error from the
// store the change may have been stored all the same, so the caller must not
// free any space because of it.
//
// The revision rises whenever a disk may gain or lose chunks of a live clip.
// Disks keep a copy of the record: they refuse a drop with an older revision,
// and recovery believes the copy with the highest.
//
// A "stale" disk may hold chunks that the layout does not put there. A removed
// clip's record is deleted once it has no stale disks.
class Catalog {
 public:
  // Uploads that the last run left unfinished are loaded as removed. A mutation
  // calls `on_change` with each name whose live clip or revision it changed.
  static absl::StatusOr<std::unique_ptr<Catalog>> Load(
      RecordStore& store, std::function<void(const std::string&)> on_change);

  // The clip in any state, or null.
  EntryPtr Find(ClipId id) const;
  // The live clip of that name, or NotFound.
  absl::StatusOr<EntryPtr> FindLive(const std::string& name) const;
  // Live clips with names after `after`, in the order of their names.
  std::vector<EntryPtr> List(const std::string& after, size_t limit,
                             bool include_scratch) const;
  // The entry with the next higher id, or null.
  EntryPtr Next(ClipId after) const;
  std::vector<EntryPtr> All() const;
  // The number of live clips, without the scratch ones.
  int64_t count() const;
  // How many entries Find(), Next() and All() have been asked for. It shows
  // whether a caller's work grows with the size of the catalog.
  int64_t lookups() const { return lookups_.load(std::memory_order_relaxed); }

  // Adds a clip that viewers cannot see yet, at revision 0. Aborted if its id
  // is in use.
  absl::StatusOr<EntryPtr> BeginUpload(const NewClip& clip);
  // Makes an uploading clip live. If a live clip has its name, that clip is
  // removed if `replace` is set, and otherwise this fails with AlreadyExists.
  absl::StatusOr<EntryPtr> Publish(const CatalogEntry& seen, bool replace);
  // Removes a live or uploading clip, and marks all its disks stale, as well as
  // `also_stale`.
  absl::StatusOr<EntryPtr> Remove(const CatalogEntry& seen,
                                  std::optional<DiskId> also_stale = {});
  // Marks a disk stale before chunks of a live clip are copied to it, so that
  // their space is freed if the move is never recorded. Raises the revision.
  absl::StatusOr<EntryPtr> MarkStale(const CatalogEntry& seen, DiskId disk);
  // Records that these disks have dropped what they should not hold.
  absl::StatusOr<EntryPtr> ClearStale(const CatalogEntry& seen,
                                      const std::set<DiskId>& disks);
  // Records replicas of a live clip that have been copied, and marks the disks
  // that they left stale. Raises the revision.
  absl::StatusOr<EntryPtr> MoveReplicas(const CatalogEntry& seen,
                                        absl::Span<const ReplicaMove> moves);
  // Gives a live clip `layout`, which has the same rows with more or fewer
  // replicas, and marks each disk that leaves a row stale. `hot_copies` of the
  // replicas are there only while the clip is popular. Raises the revision.
  absl::StatusOr<EntryPtr> SetReplicaCount(const CatalogEntry& seen,
                                           const Layout& layout,
                                           int hot_copies);
  // Stores all the records or none, each with a revision above both the
  // catalog's and the highest found.
  absl::Status AdoptRecovered(const std::vector<RecoveredClip>& clips);

  // After each mutation, `on_written` is called for every clip that it wrote.
  // It replaces the previous watcher, and must not call a mutation.
  void Watch(std::function<void(ClipId)> on_written) {
    on_written_ = std::move(on_written);
  }

 private:
  Catalog(RecordStore& store, std::function<void(const std::string&)> on_change)
      : store_(store), on_change_(std::move(on_change)) {}

  // Aborted unless the clip has the revision and state of `seen`, or is absent
  // if that is null.
  absl::Status CheckUnchanged(ClipId id, const CatalogEntry* seen) const;
  // A copy of the clip's record for a mutation to edit. FailedPrecondition if
  // the clip is unchanged but in none of `states`.
  absl::StatusOr<v1::Clip> RecordToEdit(
      const CatalogEntry& seen,
      std::initializer_list<v1::Clip::State> states) const;
  // Writes the records, and returns the entry of the first, if there is one.
  absl::StatusOr<EntryPtr> Commit(std::vector<v1::Clip> records);
  // Puts the entry in memory. Returns whether viewers would see a difference.
  bool Install(const EntryPtr& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  RecordStore& store_;
  const std::function<void(const std::string&)> on_change_;
  std::function<void(ClipId)> on_written_;
  mutable std::atomic<int64_t> lookups_ = 0;
  mutable absl::Mutex mutex_;
  std::map<ClipId, EntryPtr> by_id_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, EntryPtr> live_ ABSL_GUARDED_BY(mutex_);
  // How many of `live_` are scratch clips.
  int64_t scratch_ ABSL_GUARDED_BY(mutex_) = 0;
};

// These two edit a record that is not in the catalog, such as a recovered one.
void AddStaleDisk(v1::Clip& record, DiskId disk);
// Returns the record in the removed state, with all its disks stale.
v1::Clip AsRemoved(v1::Clip record);

}  // namespace segue
