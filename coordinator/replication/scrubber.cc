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

Scrubber::Walk& Scrubber::WalkOf(DiskId disk) {
  const auto [found, added] = walks_.try_emplace(disk);
  // From a random clip, so that restarts do not starve the later ones.
  if (added) found->second.clip = ClipId(random_());
  return found->second;
}

void Scrubber::BeginFullPass(Walk& walk) {
  walk.full_speed = true;
  ++walk.pass;
  walk.clip = ClipId();
  walk.chunks.clear();
  walk.rest_until = absl::InfinitePast();
}

void Scrubber::ScrubAll() {
  for (const DiskInfo& disk : env_.Disks()) BeginFullPass(WalkOf(disk.id));
}

void Scrubber::Suspect(ClipId clip, Copy copy) {
  auto& suspects = WalkOf(copy.disk).suspects;
  const std::pair suspect(clip, copy.chunk);
  if (suspects.size() < kMaxSuspects &&
      std::find(suspects.begin(), suspects.end(), suspect) == suspects.end()) {
    suspects.push_back(suspect);
  }
}

int64_t Scrubber::scrubbing_disks() const {
  const DiskInfos disks = env_.Disks();
  return std::count_if(walks_.begin(), walks_.end(), [&](const auto& walk) {
    return walk.second.full_speed && InfoOf(disks, walk.first).answers();
  });
}

void Scrubber::Step(const DiskInfo& disk) {
  Walk& walk = WalkOf(disk.id);
  if (walk.verifying || !disk.answers()) return;
  while (!walk.suspects.empty()) {
    const auto [id, chunk] = walk.suspects.front();
    walk.suspects.pop_front();
    const EntryPtr clip = catalog_.Find(id);
    if (clip != nullptr && clip->live() && clip->layout.Holds(disk.id, chunk)) {
      return Verify(disk, clip, {chunk}, false);
    }
  }
  if ((!walk.full_speed && share_ <= 0) || env_.Now() < walk.rest_until) return;
  // A copy that is known to be missing comes before one that might be bad.
  if (walk.full_speed && repairs_.IsNeeded(disk.id)) return;
  EntryPtr clip = catalog_.Find(walk.clip);
  if (walk.chunks.empty() || clip == nullptr || !clip->live()) {
    if (!EnterNextClip(disk.id, walk)) {
      if (!walk.full_speed) walk.rest_until = env_.Now() + kPause;
      return;
    }
    clip = catalog_.Find(walk.clip);
  }
  const int64_t most = walk.full_speed
                           ? kFullSpeedBlocks * clip->layout.block_bytes /
                                 clip->layout.chunk_bytes
                           : 1;
  const int64_t count = std::clamp<int64_t>(most, 1, std::ssize(walk.chunks));
  Verify(disk, clip, {walk.chunks.begin(), walk.chunks.begin() + count}, true);
}

bool Scrubber::EnterNextClip(DiskId disk, Walk& walk) const {
  walk.chunks.clear();
  size_t copies = 0;
  for (int clips = 0; clips < kMaxClipsSkipped && copies < kMaxCopiesSkipped;
       ++clips) {
    const EntryPtr next = catalog_.Next(walk.clip);
    if (next == nullptr) {
      walk.clip = ClipId();
      if (std::exchange(walk.full_speed, false)) {
        walk.last_full_pass = env_.Now();
      }
      return false;
    }
    walk.clip = next->id();
    copies += next->layout.disks.size();
    if (!next->live() || std::ranges::count(next->layout.disks, disk) == 0)
      continue;
    const std::vector<int64_t> chunks = next->layout.ChunksOn(disk);
    walk.chunks.assign(chunks.begin(), chunks.end());
    if (!chunks.empty()) return true;
  }
  return false;
}

void Scrubber::Verify(const DiskInfo& disk, const EntryPtr& clip,
                      const std::vector<int64_t>& chunks, bool from_walk) {
  v1::VerifyRequest request;
  request.set_disk(disk.id.value());
  request.set_clip(clip->id().value());
  *request.mutable_layout() = clip->record.layout();
  request.mutable_chunks()->Add(chunks.begin(), chunks.end());
  const int64_t blocks = std::ssize(chunks) * (clip->layout.chunk_bytes - 1) /
                             clip->layout.block_bytes +
                         1;
  Walk& walk = WalkOf(disk.id);
  walk.verifying = true;
  env_.Send(request, kTimeoutPerBlock * (blocks + 1),
            [this, &walk, disk, blocks, from_walk, id = clip->id(),
             pass = walk.pass, count = std::ssize(chunks)](
                const absl::StatusOr<v1::VerifyResponse>& response) {
              walk.verifying = false;
              if (!response.ok()) {
                walk.rest_until = env_.Now() + kPause;
                return;
              }
              scrubbed_chunks_ += count;
              if (from_walk && walk.pass == pass) {
                walk.chunks.erase(walk.chunks.begin(),
                                  walk.chunks.begin() + count);
              }
              if (!walk.full_speed && share_ > 0) {
                walk.rest_until = env_.Now() + disk.read_time * blocks / share_;
              }
              OnBadChunks(disk.id, id, *response);
              Step(disk);
            });
}

void Scrubber::OnBadChunks(DiskId disk, ClipId clip,
                           const v1::VerifyResponse& response) {
  const EntryPtr current = catalog_.Find(clip);
  if (current == nullptr || !current->live()) return;
  Walk& walk = WalkOf(disk);
  for (int64_t chunk : response.bad_chunks()) {
    // A copy that has moved meanwhile is rightly missing.
    if (!current->layout.Holds(disk, chunk)) continue;
    ++bad_chunks_found_;
    env_.Warn("bad copy", {{"disk", disk.value()},
                           {"clip", current->record.name()},
                           {"chunk", chunk}});
    repairs_.MarkBad(clip, {disk, chunk});
    if (!walk.full_speed &&
        env_.Now() - walk.last_full_pass > kBetweenFullPasses) {
      BeginFullPass(walk);
    }
  }
}

}  // namespace segue
