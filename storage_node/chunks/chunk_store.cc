#include "storage_node/chunks/chunk_store.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "storage_node/chunks/chunk_io.h"
#include "storage_node/io/buffer_pool.h"

namespace segue {
namespace {

int64_t PagesIn(int64_t bytes, int64_t page_bytes = kPageBytes) {
  return RoundUp(bytes, page_bytes) / page_bytes;
}

// Notes the checksum of each page of `bytes`, which lie at `offset` in a chunk.
void SetChecksums(absl::string_view bytes, int64_t offset, int64_t page_bytes,
                  google::protobuf::RepeatedField<uint32_t>& checksums) {
  for (int64_t at = 0; at < std::ssize(bytes); at += page_bytes) {
    checksums.Set(static_cast<int>((offset + at) / page_bytes),
                  Crc32c(bytes.substr(at, page_bytes)));
  }
}

// Makes the record of a chunk that lies at `start` within an allocation.
v1::ChunkRecord MakeChunkRecord(const std::vector<Extent>& extents,
                                int64_t start, int64_t length,
                                bool short_pages) {
  v1::ChunkRecord chunk;
  chunk.set_length(length);
  chunk.mutable_page_crc32c()->Resize(static_cast<int>(PagesIn(length)), 0);
  if (short_pages) {
    chunk.mutable_short_page_crc32c()->Resize(
        static_cast<int>(PagesIn(length, kShortPageBytes)), 0);
  }
  const int64_t end = start + RoundUp(length, kSectorBytes);
  for (const Extent& extent : extents) {
    const int64_t from = std::max(start, extent.data_offset);
    const int64_t to = std::min(end, extent.data_offset + extent.length);
    if (from >= to) continue;
    v1::ChunkRecord::Extent& part = *chunk.add_extents();
    part.set_disk_offset(extent.disk_offset + from - extent.data_offset);
    part.set_chunk_offset(from - start);
    part.set_length(to - from);
  }
  return chunk;
}

}  // namespace

class ChunkStore::Reservation {
 public:
  struct Chunk {
    v1::ChunkRecord record;
    std::vector<bool> written;
  };

  Reservation(ChunkStore& store, v1::Clip clip)
      : store(store), clip(std::move(clip)) {}
  ~Reservation() {
    if (indexed) return;
    for (const auto& [number, chunk] : chunks) store.Free(chunk.record);
  }

  ChunkStore& store;
  const v1::Clip clip;
  // Held across each write, so that none is under way once `closed` is set.
  absl::Mutex mutex;
  std::map<int64_t, Chunk> chunks;
  bool closed = false;
  bool indexed = false;
};

absl::StatusOr<std::unique_ptr<ChunkStore>> ChunkStore::Open(RecordStore& index,
                                                             uint64_t serial,
                                                             Device& device,
                                                             int64_t begin,
                                                             int64_t end) {
  ExtentAllocator space;
  space.Free(begin, end - begin);
  RETURN_IF_ERROR(index.Scan(
      absl::StrCat("chunk/", KeyPart(serial)),
      [&](absl::string_view key, absl::string_view value) -> absl::Status {
        ASSIGN_OR_RETURN(const auto chunk, ParseRecord<v1::ChunkRecord>(value));
        for (const v1::ChunkRecord::Extent& extent : chunk.extents()) {
          if (!space.Claim(extent.disk_offset(), extent.length())) {
            return absl::DataLossError(absl::StrCat("the index gives ", key,
                                                    " space that is not free"));
          }
        }
        return absl::OkStatus();
      }));
  std::unique_ptr<ChunkStore> store(new ChunkStore(index, serial, device));
  absl::MutexLock lock(&store->mutex_);
  store->space_ = std::move(space);
  return store;
}

ChunkStore::~ChunkStore() = default;

void ChunkStore::UseShortPages() {
  absl::MutexLock lock(&mutex_);
  short_pages_ = true;
}

absl::Status ChunkStore::Reserve(const v1::Clip& clip,
                                 const std::vector<int64_t>& chunks) {
  ASSIGN_OR_RETURN(const Layout layout, FromProto(clip.layout()));
  if (chunks.empty() || chunks.front() < 0 ||
      chunks.back() >= layout.chunk_count() ||
      std::adjacent_find(chunks.begin(), chunks.end(), std::greater_equal()) !=
          chunks.end()) {
    return absl::InvalidArgumentError("the chunks must rise within the clip");
  }
  const ClipId id(clip.id());
  TakeReservation(id);
  // The disk's share of the clip is allocated as one, with each chunk a segment
  // of it, so that no chunk is split. Only a lone chunk has segments of its
  // own.
  const bool repeat = layout.segment_bytes > 0 && layout.chunk_count() == 1;
  const int64_t stride = RoundUp(layout.chunk_bytes, kPageBytes);
  const int64_t needed =
      (std::ssize(chunks) - 1) * stride +
      RoundUp(layout.ChunkLength(chunks.back()), kSectorBytes);
  auto reservation = std::make_shared<Reservation>(*this, clip);
  absl::MutexLock lock(&mutex_);
  const std::optional<std::vector<Extent>> extents = space_.Allocate(
      needed, repeat ? RoundUp(layout.segment_bytes, kPageBytes) : stride,
      repeat);
  if (!extents.has_value()) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the disk is full: its share of the clip is ", FormatBytes(needed),
        " and it has ", FormatBytes(space_.free_space()), " free",
        space_.free_space() < needed ? "" : " in pieces that are too small"));
  }
  // Short chunks leave gaps, so give it all back and take just what they use.
  for (const Extent& extent : *extents) {
    space_.Free(extent.disk_offset, extent.length);
  }
  for (int64_t i = 0; i < std::ssize(chunks); ++i) {
    const int64_t length = layout.ChunkLength(chunks[i]);
    Reservation::Chunk& chunk = reservation->chunks[chunks[i]] = {
        MakeChunkRecord(*extents, i * stride, length, short_pages_),
        std::vector<bool>(PagesIn(length))};
    for (const v1::ChunkRecord::Extent& extent : chunk.record.extents()) {
      SEGUE_CHECK(space_.Claim(extent.disk_offset(), extent.length()));
    }
  }
  reservations_[id] = std::move(reservation);
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<ChunkStore::Reservation>>
ChunkStore::PrepareWrite(ClipId clip, int64_t chunk, int64_t offset,
                         int64_t length) const {
  absl::MutexLock lock(&mutex_);
  const auto found = reservations_.find(clip);
  if (found == reservations_.end() || !found->second->chunks.contains(chunk)) {
    return absl::FailedPreconditionError(
        "no space is reserved for that chunk; the upload was given up or the "
        "node has restarted");
  }
  const int64_t whole = found->second->chunks.at(chunk).record.length();
  if (offset < 0 || length <= 0 || offset % kPageBytes != 0 ||
      length > whole - offset ||
      (length % kPageBytes != 0 && offset + length != whole)) {
    return absl::InvalidArgumentError(
        "a write must be whole pages of its chunk");
  }
  return found->second;
}

absl::Status ChunkStore::Write(Reservation& reservation, int64_t chunk,
                               int64_t first, int64_t end, const char* buffer) {
  absl::MutexLock lock(&reservation.mutex);
  if (reservation.closed) {
    return absl::FailedPreconditionError("the chunk has been sealed");
  }
  Reservation::Chunk& target = reservation.chunks.at(chunk);
  absl::Status status = WritePages(device_, target.record, first, end, buffer);
  for (int64_t page = first; page < end; ++page) {
    target.written[page] = status.ok();
  }
  v1::ChunkRecord& record = target.record;
  const int64_t offset = first * kPageBytes;
  const absl::string_view bytes(
      buffer, std::min(end * kPageBytes, record.length()) - offset);
  SetChecksums(bytes, offset, kPageBytes, *record.mutable_page_crc32c());
  if (!record.short_page_crc32c().empty()) {
    SetChecksums(bytes, offset, kShortPageBytes,
                 *record.mutable_short_page_crc32c());
  }
  return status;
}

absl::Status ChunkStore::Seal(ClipId clip, bool provisional) {
  const std::shared_ptr<Reservation> reservation = TakeReservation(clip);
  if (reservation == nullptr) {
    return absl::FailedPreconditionError(
        "nothing is reserved for that clip; the node may have restarted");
  }
  absl::MutexLock lock(&reservation->mutex);
  reservation->closed = true;
  v1::Clip record = reservation->clip;
  record.set_provisional(provisional);
  RecordStore::Changes changes = {{ClipKey(clip), record.SerializeAsString()}};
  std::vector<v1::ChunkRecord> replaced;
  for (const auto& [number, chunk] : reservation->chunks) {
    if (std::count(chunk.written.begin(), chunk.written.end(), false) > 0) {
      return absl::FailedPreconditionError(
          absl::StrCat("chunk ", number, " has not been written in full"));
    }
    changes.emplace_back(ChunkPrefix(clip) + KeyPart(number),
                         chunk.record.SerializeAsString());
    if (auto old = Find(clip, number); old.ok()) replaced.push_back(*old);
  }
  RETURN_IF_ERROR(device_.Sync());
  // A failed index write may still have reached its log, so keep the space.
  reservation->indexed = true;
  RETURN_IF_ERROR(index_.Write(changes));
  for (const v1::ChunkRecord& chunk : replaced) Free(chunk);
  return absl::OkStatus();
}

absl::Status ChunkStore::Confirm(ClipId clip) {
  const absl::StatusOr<std::string> stored = index_.Get(ClipKey(clip));
  if (absl::IsNotFound(stored.status())) return absl::OkStatus();
  RETURN_IF_ERROR(stored.status());
  ASSIGN_OR_RETURN(v1::Clip record, ParseRecord<v1::Clip>(*stored));
  if (!record.provisional()) return absl::OkStatus();
  record.clear_provisional();
  return index_.Write({{ClipKey(clip), record.SerializeAsString()}});
}

std::vector<v1::Clip> ChunkStore::ReservedClips() const {
  absl::MutexLock lock(&mutex_);
  std::vector<v1::Clip> clips;
  clips.reserve(reservations_.size());
  for (const auto& [id, reservation] : reservations_) {
    clips.push_back(reservation->clip);
  }
  return clips;
}

absl::StatusOr<v1::ChunkRecord> ChunkStore::Find(ClipId clip,
                                                 int64_t chunk) const {
  const absl::StatusOr<std::string> value =
      index_.Get(ChunkPrefix(clip) + KeyPart(chunk));
  if (absl::IsNotFound(value.status())) {
    return absl::NotFoundError(
        "the disk has no such chunk; the clip may have been removed");
  }
  RETURN_IF_ERROR(value.status());
  return ParseRecord<v1::ChunkRecord>(*value);
}

absl::StatusOr<std::vector<int64_t>> ChunkStore::ChunksOf(ClipId clip) const {
  std::vector<int64_t> chunks;
  RETURN_IF_ERROR(index_.Scan(
      ChunkPrefix(clip), [&](absl::string_view key, absl::string_view) {
        chunks.push_back(static_cast<int64_t>(LastKeyPart(key)));
        return absl::OkStatus();
      }));
  return chunks;
}

uint64_t ChunkStore::SealedRevision(ClipId clip) const {
  return ParseRecord<v1::Clip>(index_.Get(ClipKey(clip)).value_or(""))
      .value_or(v1::Clip())
      .revision();
}

absl::Status ChunkStore::ForEachClip(
    const std::function<absl::Status(const v1::Clip&)>& visit,
    ClipId first) const {
  return index_.ScanFrom(
      absl::StrCat("clip/", KeyPart(serial_)), ClipKey(first),
      [&](absl::string_view, absl::string_view value) -> absl::Status {
        ASSIGN_OR_RETURN(const auto clip, ParseRecord<v1::Clip>(value));
        return visit(clip);
      });
}

absl::Status ChunkStore::Drop(ClipId clip,
                              const std::function<bool(int64_t chunk)>& keep) {
  TakeReservation(clip);
  RecordStore::Changes changes;
  std::vector<v1::ChunkRecord> dropped;
  bool any_kept = false;
  RETURN_IF_ERROR(index_.Scan(
      ChunkPrefix(clip),
      [&](absl::string_view key, absl::string_view value) -> absl::Status {
        if (keep && keep(static_cast<int64_t>(LastKeyPart(key)))) {
          any_kept = true;
          return absl::OkStatus();
        }
        ASSIGN_OR_RETURN(dropped.emplace_back(),
                         ParseRecord<v1::ChunkRecord>(value));
        changes.emplace_back(key, std::nullopt);
        return absl::OkStatus();
      }));
  if (dropped.empty()) return absl::OkStatus();
  if (!any_kept) changes.emplace_back(ClipKey(clip), std::nullopt);
  RETURN_IF_ERROR(index_.Write(changes));
  for (const v1::ChunkRecord& chunk : dropped) Free(chunk);
  return absl::OkStatus();
}

int64_t ChunkStore::free_bytes() const {
  absl::MutexLock lock(&mutex_);
  return space_.free_space();
}

std::string ChunkStore::ChunkPrefix(ClipId clip) const {
  return absl::StrCat("chunk/", KeyPart(serial_), KeyPart(clip.value()));
}

std::string ChunkStore::ClipKey(ClipId clip) const {
  return absl::StrCat("clip/", KeyPart(serial_), KeyPart(clip.value()));
}

void ChunkStore::Free(const v1::ChunkRecord& chunk) {
  absl::MutexLock lock(&mutex_);
  for (const v1::ChunkRecord::Extent& extent : chunk.extents()) {
    space_.Free(extent.disk_offset(), extent.length());
  }
}

// The result must be destroyed outside the lock, as its destructor takes it.
std::shared_ptr<ChunkStore::Reservation> ChunkStore::TakeReservation(
    ClipId clip) {
  absl::MutexLock lock(&mutex_);
  auto taken = reservations_.extract(clip);
  return taken.empty() ? nullptr : std::move(taken.mapped());
}

}  // namespace segue
