// The record of every clip: in memory for readers, in the store for good.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "common/model/layout.h"
#include "segue/v1/clip.pb.h"

namespace segue {

inline constexpr char kClipKeyPrefix[] = "clip/";

inline RecordStore::Format CatalogFormat() { return {"catalog", 1}; }
// Where a coordinator without etcd keeps it, given its --dir.
inline std::string CatalogFolder(const std::string& dir) {
  return dir + "/catalog";
}

// Immutable; a change makes a new one.
struct CatalogEntry {
  ClipId id() const { return ClipId(record.id()); }
  bool live() const { return record.state() == v1::Clip::STATE_LIVE; }
  bool scratch() const { return record.expires_unix_us() != 0; }

  v1::Clip record;
  Layout layout;
};
using EntryPtr = std::shared_ptr<const CatalogEntry>;

// Any thread may read, and never waits for the store. One thread writes.
class Catalog {
 public:
  // Uploads that the last run left unfinished come back as removed. `on_change`
  // is told each name whose clip or layout has changed, on the writer's thread.
  static absl::StatusOr<std::unique_ptr<Catalog>> Load(
      RecordStore& store, std::function<void(const std::string&)> on_change);

  // In any state, or null.
  EntryPtr Find(ClipId id) const;
  // The live clip of that name.
  absl::StatusOr<EntryPtr> FindLive(const std::string& name) const;
  // Live clips with names after `after`, by name.
  std::vector<EntryPtr> List(const std::string& after, size_t limit,
                             bool include_scratch) const;
  // The entry with the next higher id, or null.
  EntryPtr Next(ClipId after) const;
  std::vector<EntryPtr> All() const;
  // Live clips, without the scratch ones.
  int64_t count() const;

  // All or none, and durable when it returns. A removed clip with no stale
  // disks is forgotten.
  absl::Status Write(std::vector<v1::Clip> records);
  // On the writer's thread: Write() tells this of each clip, once all are in
  // place. It replaces the one before, and must not write.
  void Watch(std::function<void(ClipId)> on_written) {
    on_written_ = std::move(on_written);
  }

 private:
  Catalog(RecordStore& store, std::function<void(const std::string&)> on_change)
      : store_(store), on_change_(std::move(on_change)) {}

  // Returns whether viewers would see a difference.
  bool Install(const EntryPtr& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  RecordStore& store_;
  const std::function<void(const std::string&)> on_change_;
  std::function<void(ClipId)> on_written_;
  mutable absl::Mutex mutex_;
  std::map<ClipId, EntryPtr> by_id_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, EntryPtr> live_ ABSL_GUARDED_BY(mutex_);
  // How many of `live_` are scratch clips.
  int64_t scratch_ ABSL_GUARDED_BY(mutex_) = 0;
};

// Notes that the disk may hold chunks that it should not.
void AddStaleDisk(v1::Clip& record, DiskId disk);
// The record, removed, with every disk that it used stale.
v1::Clip AsRemoved(v1::Clip record);

}  // namespace segue
