// Stores the chunks on one disk: allocates their space, and keeps their records
// in the node's index. A chunk is reserved, then written, then sealed.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "common/model/ids.h"
#include "segue/v1/clip.pb.h"
#include "segue/v1/records.pb.h"
#include "storage_node/chunks/extent_allocator.h"
#include "storage_node/io/device.h"

namespace segue {

// Data reaches the disk before its record reaches the index, and a record
// leaves the index before its space is used again. Free space is whatever no
// record claims. So after a crash every chunk is whole or absent, and nothing
// leaks.
//
// Safe to use from several threads, but Reserve(), Seal() and Drop() from one
// at a time. Seal() and Drop() wait for disks.
class ChunkStore {
 public:
  // Space for chunks that are being written. Unless it has been sealed, the
  // space is freed with the last reference.
  class Reservation;

  // Manages the device's bytes from `begin` to `end`.
  static absl::StatusOr<std::unique_ptr<ChunkStore>> Open(RecordStore& index,
                                                          uint64_t serial,
                                                          Device& device,
                                                          int64_t begin,
                                                          int64_t end);
  ~ChunkStore();

  // Gives the chunks that are reserved from now on a checksum for each short
  // page as well, so that a read wastes less time on bytes it does not need.
  void UseShortPages();

  // Replaces any earlier reservation for the clip. ResourceExhausted when full.
  absl::Status Reserve(const v1::Clip& clip,
                       const std::vector<int64_t>& chunks);
  // Checks a write's range. Keep the result while the write is queued.
  absl::StatusOr<std::shared_ptr<Reservation>> PrepareWrite(
      ClipId clip, int64_t chunk, int64_t offset, int64_t length) const;
  // Writes the pages from `first` up to `end`, and notes their checksums.
  absl::Status Write(Reservation& reservation, int64_t chunk, int64_t first,
                     int64_t end, const char* buffer);
  // Makes the reserved chunks durable and readable. `provisional` marks the
  // clip's record as that of an upload that may yet fail, until Confirm().
  absl::Status Seal(ClipId clip, bool provisional = false);
  absl::Status Confirm(ClipId clip);
  // The clips that have space reserved and not yet sealed.
  std::vector<v1::Clip> ReservedClips() const;

  absl::StatusOr<v1::ChunkRecord> Find(ClipId clip, int64_t chunk) const;
  // The numbers of the clip's sealed chunks, in ascending order.
  absl::StatusOr<std::vector<int64_t>> ChunksOf(ClipId clip) const;
  // The clip's revision when it was last sealed here; 0 if it is not here.
  uint64_t SealedRevision(ClipId clip) const;
  // Visits each clip's record, as it was when the clip was last sealed here, in
  // the order of ids from `first`, until `visit` fails.
  absl::Status ForEachClip(
      const std::function<absl::Status(const v1::Clip&)>& visit,
      ClipId first = ClipId(0)) const;

  // Frees the clip's reservation, and its chunks except those to `keep`.
  absl::Status Drop(ClipId clip,
                    const std::function<bool(int64_t chunk)>& keep = nullptr);

  int64_t free_bytes() const;

 private:
  ChunkStore(RecordStore& index, uint64_t serial, Device& device)
      : index_(index), serial_(serial), device_(device) {}

  std::string ChunkPrefix(ClipId clip) const;
  std::string ClipKey(ClipId clip) const;
  void Free(const v1::ChunkRecord& chunk);
  std::shared_ptr<Reservation> TakeReservation(ClipId clip);

  RecordStore& index_;
  const uint64_t serial_;
  Device& device_;
  mutable absl::Mutex mutex_;
  bool short_pages_ ABSL_GUARDED_BY(mutex_) = false;
  ExtentAllocator space_ ABSL_GUARDED_BY(mutex_);
  std::map<ClipId, std::shared_ptr<Reservation>> reservations_
      ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
