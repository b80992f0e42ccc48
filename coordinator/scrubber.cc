#include "coordinator/scrubber.h"

#include <algorithm>

#include "common/log.h"
#include "common/random.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

constexpr size_t kMaxSuspects = 64;
constexpr int64_t kFullSpeedBlocks = 16;
// Bounds the work of one step when few clips are on the disk.
constexpr int kMaxClipsSkipped = 1024;
constexpr absl::Duration kTimeoutPerBlock = absl::Seconds(30);
// A disk that keeps showing the same bad copies is not read end to end each
// time.
constexpr absl::Duration kBetweenFullPasses = absl::Minutes(1);

}  // namespace

Scrubber::Scrubber(ClusterState& cluster, double share,
                   std::function<void(ClipId, Copy)> on_bad)
    : cluster_(cluster),
      share_(share),
      on_bad_(std::move(on_bad)),
      timer_(cluster.loop) {
  Tick();
}

void Scrubber::Tick() {
  timer_.After(absl::Milliseconds(100), [this] {
    for (const DiskInfo& disk : cluster_.Disks()) Step(disk);
    Tick();
  });
}

Scrubber::Walk& Scrubber::WalkOf(DiskId disk) {
  const auto [found, added] = walks_.try_emplace(disk);
  // From a random clip, so that restarts do not starve the later ones.
  if (added) found->second.clip = ClipId(RandomId());
  return found->second;
}

void Scrubber::BeginFullPass(Walk& walk) {
  walk.full_speed = true;
  walk.clip = ClipId();
  walk.chunks.clear();
  walk.rest_until = absl::InfinitePast();
}

void Scrubber::ScrubAll() {
  for (const DiskInfo& disk : cluster_.Disks()) {
    Walk& walk = WalkOf(disk.id);
    walk.call = {};
    BeginFullPass(walk);
  }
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
  const DiskInfos disks = cluster_.Disks();
  return std::count_if(walks_.begin(), walks_.end(), [&](const auto& walk) {
    return walk.second.full_speed && walk.first.value() < disks.size() &&
           disks[walk.first.value()].answers();
  });
}

void Scrubber::Step(const DiskInfo& disk) {
  Walk& walk = WalkOf(disk.id);
  if (walk.call || !disk.answers()) return;
  while (!walk.suspects.empty()) {
    const auto [id, chunk] = walk.suspects.front();
    walk.suspects.pop_front();
    const EntryPtr clip = cluster_.catalog.Find(id);
    if (clip != nullptr && clip->live() && clip->layout.Holds(disk.id, chunk)) {
      return Verify(disk, clip, {chunk}, false);
    }
  }
  if ((!walk.full_speed && share_ <= 0) || MonotonicNow() < walk.rest_until)
    return;
  EntryPtr clip = cluster_.catalog.Find(walk.clip);
  if (walk.chunks.empty() || clip == nullptr || !clip->live()) {
    if (!EnterNextClip(disk.id, walk)) return;
    clip = cluster_.catalog.Find(walk.clip);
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
  for (int skipped = 0; skipped < kMaxClipsSkipped; ++skipped) {
    const EntryPtr next = cluster_.catalog.Next(walk.clip);
    if (next == nullptr) {
      walk.clip = ClipId();
      if (std::exchange(walk.full_speed, false)) {
        walk.last_full_pass = MonotonicNow();
      }
      return false;
    }
    walk.clip = next->id();
    if (!next->live()) continue;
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
  WalkOf(disk.id).call =
      cluster_.storage_nodes.To(disk.address)
          .Call<v1::VerifyResponse>(
              request, kTimeoutPerBlock * (blocks + 1),
              [=, this](const absl::StatusOr<v1::VerifyResponse>& response) {
                Walk& walk = WalkOf(disk.id);
                walk.call = {};
                const absl::Time now = MonotonicNow();
                if (!response.ok()) {
                  walk.rest_until = now + absl::Seconds(1);
                  return;
                }
                scrubbed_chunks_ += std::ssize(chunks);
                if (from_walk) {
                  walk.chunks.erase(walk.chunks.begin(),
                                    walk.chunks.begin() + std::ssize(chunks));
                }
                if (!walk.full_speed && share_ > 0) {
                  walk.rest_until = now + disk.read_time * blocks / share_;
                }
                // A copy that has moved or gone meanwhile is rightly missing.
                const EntryPtr current = cluster_.catalog.Find(clip->id());
                for (int64_t chunk : response->bad_chunks()) {
                  if (current == nullptr || !current->live() ||
                      !current->layout.Holds(disk.id, chunk)) {
                    continue;
                  }
                  ++bad_chunks_found_;
                  LogWarning("bad copy", {{"disk", disk.id.value()},
                                          {"clip", clip->record.name()},
                                          {"chunk", chunk}});
                  on_bad_(clip->id(), {disk.id, chunk});
                  if (!walk.full_speed &&
                      now - walk.last_full_pass > kBetweenFullPasses) {
                    BeginFullPass(walk);
                  }
                }
                Step(disk);
              });
}

}  // namespace segue
