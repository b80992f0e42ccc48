#include "coordinator/replication/scrubber.h"

#include <algorithm>
#include <utility>

namespace segue {
namespace {

constexpr size_t kMaxSuspects = 64;
constexpr int64_t kFullSpeedBlocks = 16;
// These bound the work of one step when few clips are on the disk.
constexpr int kMaxClipsSkipped = 256;
constexpr size_t kMaxCopiesSkipped = 1 << 16;
constexpr absl::Duration kPause = absl::Seconds(1);
constexpr absl::Duration kTimeoutPerBlock = absl::Seconds(30);
// A disk that keeps showing the same bad copies is not read end to end each
// time.
constexpr absl::Duration kBetweenFullPasses = absl::Minutes(1);

}  // namespace

Scrubber::Scrubber(const Catalog& catalog, MaintenanceEnv& env,
                   RepairQueue& repairs, double share, uint64_t seed)
    : catalog_(catalog),
      env_(env),
      repairs_(repairs),
      share_(share),
      random_(seed) {}

void Scrubber::Poll() {
  for (const DiskInfo& disk : env_.Disks()) Step(disk);
}

Scrubber::Cursor& Scrubber::CursorOf(DiskId disk) {
  const auto [found, added] = cursors_.try_emplace(disk);
  // It begins at a random clip, so that restarts do not starve the later ones.
  if (added) found->second.clip = ClipId(random_());
  return found->second;
}

void Scrubber::BeginFullPass(Cursor& cursor) {
  cursor.full_speed = true;
  ++cursor.pass;
  cursor.clip = ClipId();
  cursor.chunks.clear();
  cursor.paused_until = absl::InfinitePast();
}

void Scrubber::ScrubAll() {
  for (const DiskInfo& disk : env_.Disks()) BeginFullPass(CursorOf(disk.id));
}

void Scrubber::Suspect(ClipId clip, Copy copy) {
  auto& suspects = CursorOf(copy.disk).suspects;
  const std::pair suspect(clip, copy.chunk);
  if (suspects.size() < kMaxSuspects &&
      std::ranges::count(suspects, suspect) == 0) {
    suspects.push_back(suspect);
  }
}

int64_t Scrubber::scrubbing_disks() const {
  const DiskInfos disks = env_.Disks();
  return std::ranges::count_if(cursors_, [&](const auto& cursor) {
    return cursor.second.full_speed && InfoOf(disks, cursor.first).answers();
  });
}

void Scrubber::Step(const DiskInfo& disk) {
  Cursor& cursor = CursorOf(disk.id);
  if (cursor.verifying || !disk.answers()) return;
  while (!cursor.suspects.empty()) {
    const auto [id, chunk] = cursor.suspects.front();
    cursor.suspects.pop_front();
    const EntryPtr clip = catalog_.Find(id);
    if (clip != nullptr && clip->live() && clip->layout.Holds(disk.id, chunk)) {
      return Verify(disk, clip, {chunk}, false);
    }
  }
  if ((!cursor.full_speed && share_ <= 0) || env_.Now() < cursor.paused_until)
    return;
  // A copy that is known to be missing comes before one that might be bad.
  if (cursor.full_speed && repairs_.IsBusyRepairing(disk.id)) return;
  EntryPtr clip = catalog_.Find(cursor.clip);
  if (cursor.chunks.empty() || clip == nullptr || !clip->live()) {
    if (!EnterNextClip(disk.id, cursor)) {
      if (!cursor.full_speed) cursor.paused_until = env_.Now() + kPause;
      return;
    }
    clip = catalog_.Find(cursor.clip);
  }
  const int64_t most = cursor.full_speed
                           ? kFullSpeedBlocks * clip->layout.block_bytes /
                                 clip->layout.chunk_bytes
                           : 1;
  const int64_t count = std::clamp<int64_t>(most, 1, std::ssize(cursor.chunks));
  Verify(disk, clip, {cursor.chunks.begin(), cursor.chunks.begin() + count},
         true);
}

bool Scrubber::EnterNextClip(DiskId disk, Cursor& cursor) const {
  cursor.chunks.clear();
  size_t copies = 0;
  for (int clips = 0; clips < kMaxClipsSkipped && copies < kMaxCopiesSkipped;
       ++clips) {
    const EntryPtr next = catalog_.Next(cursor.clip);
    if (next == nullptr) {
      cursor.clip = ClipId();
      if (std::exchange(cursor.full_speed, false)) {
        cursor.last_full_pass = env_.Now();
      }
      return false;
    }
    cursor.clip = next->id();
    copies += next->layout.disks.size();
    if (!next->live() || std::ranges::count(next->layout.disks, disk) == 0)
      continue;
    const std::vector<int64_t> chunks = next->layout.ChunksOn(disk);
    cursor.chunks.assign(chunks.begin(), chunks.end());
    if (!chunks.empty()) return true;
  }
  return false;
}

void Scrubber::Verify(const DiskInfo& disk, const EntryPtr& clip,
                      const std::vector<int64_t>& chunks, bool from_cursor) {
  v1::VerifyRequest request;
  request.set_disk(disk.id.value());
  request.set_clip(clip->id().value());
  *request.mutable_layout() = clip->record.layout();
  request.mutable_chunks()->Add(chunks.begin(), chunks.end());
  const int64_t blocks = std::ssize(chunks) * (clip->layout.chunk_bytes - 1) /
                             clip->layout.block_bytes +
                         1;
  Cursor& cursor = CursorOf(disk.id);
  cursor.verifying = true;
  env_.Send(request, kTimeoutPerBlock * (blocks + 1),
            [this, &cursor, disk, blocks, from_cursor, clip, chunks,
             pass = cursor.pass, count = std::ssize(chunks)](
                const absl::StatusOr<v1::VerifyResponse>& response) {
              cursor.verifying = false;
              if (!response.ok()) {
                cursor.paused_until = env_.Now() + kPause;
                return;
              }
              scrubbed_chunks_ += count;
              if (from_cursor && cursor.pass == pass) {
                cursor.chunks.erase(cursor.chunks.begin(),
                                    cursor.chunks.begin() + count);
              }
              if (!cursor.full_speed && share_ > 0) {
                cursor.paused_until =
                    env_.Now() + disk.read_time * blocks / share_;
              }
              OnVerified(disk.id, *clip, chunks, *response);
              Step(disk);
            });
}

void Scrubber::OnVerified(DiskId disk, const CatalogEntry& seen,
                          const std::vector<int64_t>& chunks,
                          const v1::VerifyResponse& response) {
  const ClipId clip = seen.id();
  const EntryPtr current = catalog_.Find(clip);
  if (current == nullptr || !current->live()) return;
  for (int64_t chunk : chunks) {
    if (std::ranges::count(response.bad_chunks(), chunk) == 0) {
      repairs_.MarkGood(clip, {disk, chunk});
    }
  }
  Cursor& cursor = CursorOf(disk);
  for (int64_t chunk : response.bad_chunks()) {
    // A copy that has moved meanwhile is rightly missing.
    if (!current->layout.Holds(disk, chunk)) continue;
    ++bad_chunks_found_;
    env_.Warn("bad copy", {{"disk", disk.value()},
                           {"clip", current->record.name()},
                           {"chunk", chunk}});
    // Repair may have rewritten the copy since it was read. Repair never reads
    // a copy that is marked bad, so a wrong mark must not last.
    if (current->record.revision() != seen.record.revision() &&
        !repairs_.IsBad(clip, {disk, chunk})) {
      Suspect(clip, {disk, chunk});
    }
    repairs_.MarkBad(clip, {disk, chunk});
    if (!cursor.full_speed &&
        env_.Now() - cursor.last_full_pass > kBetweenFullPasses) {
      BeginFullPass(cursor);
    }
  }
}

}  // namespace segue
