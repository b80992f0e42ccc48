#include "tools/sim/faults/storage.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "common/model/clip_record.h"

namespace segue::faults {
namespace {

constexpr int kWritesAtOnce = 4;
// Three reads, as in DiskQueue.
constexpr Nanos kTimeToWaitForSpareWork = 192 * kMilli;
constexpr int kSlowdown = 10;
constexpr Nanos kNoticeSlowAfter = 3 * kSecond;

uint64_t Checksum(uint64_t bytes) { return ~bytes; }

absl::Status Unreachable() { return absl::UnavailableError("no answer"); }

}  // namespace

struct Storage::Filling {
  DiskId disk;
  std::shared_ptr<Holding> holding;
  std::vector<int64_t> chunks;
  Fetch fetch;
  Done done;
  size_t next = 0;
  int running = 0;
  absl::Status status;
};

int Storage::NodesOut() const {
  return static_cast<int>(std::ranges::count_if(
      nodes_, [](const Node& node) { return node.state != State::kUp; }));
}

const Storage::Chunk* Storage::Find(ClipId clip, Copy copy) const {
  const Disk& disk = disks_[copy.disk.value()];
  const auto holding = disk.sealed.find(clip);
  if (holding == disk.sealed.end()) return nullptr;
  const auto chunk = holding->second.chunks.find(copy.chunk);
  return chunk == holding->second.chunks.end() ? nullptr : &chunk->second;
}

bool Storage::HasGoodCopy(ClipId clip, Copy copy) const {
  const Chunk* chunk = Find(clip, copy);
  return chunk != nullptr && chunk->bytes == ContentOf(clip, copy.chunk);
}

int64_t Storage::FreeBytes(DiskId disk) const {
  int64_t blocks = kDiskBytes / kDefaultBlockBytes;
  for (const auto& [clip, holding] : disks_[disk.value()].sealed) {
    blocks -= std::ssize(holding.chunks);
  }
  return blocks * kDefaultBlockBytes;
}

bool Storage::SeemsSlow(DiskId disk) const {
  return world_.now() - kNoticeSlowAfter > disks_[disk.value()].slow_since;
}

bool Storage::Refuses(const Disk& disk) const {
  return disk.wiped || nodes_[disk.node.value()].state == State::kDead;
}

int Storage::Read(ClipId clip, Copy copy, Urgency urgency, Nanos deadline,
                  OnBytes done) {
  return Submit(
      copy.disk, urgency, deadline,
      [this, clip, copy, done = std::move(done)](const absl::Status& status) {
        if (!status.ok()) return done(status);
        const Chunk* chunk = Find(clip, copy);
        if (chunk == nullptr) return done(absl::NotFoundError("no such chunk"));
        if (chunk->checksum != Checksum(chunk->bytes) &&
            !world_.Has(Flaw::kNoChecksums)) {
          return done(absl::DataLossError("wrong checksum"));
        }
        done(chunk->bytes);
      });
}

int Storage::Submit(DiskId id, Urgency urgency, Nanos deadline, Done done) {
  const int job = ++jobs_made_;
  jobs_.emplace(job, Job{id, std::move(done)});
  Disk& disk = At(id);
  if (Refuses(disk)) {
    world_.After(kHop, [this, job] { Finish(job, Unreachable()); });
    return job;
  }
  disk.arm.Enqueue(
      {.id = job,
       .urgent = urgency == Urgency::kUrgent,
       .deadline = urgency == Urgency::kSpare ? kNever : deadline,
       .position = world_.random().Uniform(),
       .bytes = kDefaultBlockBytes,
       .hurried = deadline < world_.now() + kTimeToWaitForSpareWork},
      world_.now());
  Turn(disk);
  return job;
}

void Storage::Cancel(int read) {
  const auto job = jobs_.extract(read);
  if (job.empty()) return;
  Disk& disk = At(job.mapped().disk);
  disk.arm.Drop(read, world_.now());
  Turn(disk);
}

void Storage::Finish(int job, const absl::Status& status) {
  const auto finished = jobs_.extract(job);
  if (finished.empty()) return;
  world_.Digest(world_.now() + finished.mapped().disk.value());
  finished.mapped().done(status);
}

// Keeps the arm busy. A timer that finds it still at work has been superseded.
void Storage::Turn(Disk& disk) {
  if (!IsUp(disk.node)) return;
  disk.arm.Begin(world_.now());
  if (disk.arm.stops_at() == kNever) return;
  world_.After(disk.arm.stops_at() - world_.now(), [this, &disk] {
    if (!IsUp(disk.node) || disk.arm.stops_at() > world_.now()) return;
    const std::optional<int> job = disk.arm.Stop();
    Turn(disk);
    if (job.has_value()) Finish(*job, absl::OkStatus());
  });
}

void Storage::Call(DiskId id, const std::function<absl::Status(Disk&)>& work,
                   const Done& done) {
  const Action run = [this, id, work, done] {
    done(Refuses(At(id)) ? Unreachable() : work(At(id)));
  };
  world_.After(kHop, [this, id, run] {
    Node& node = nodes_[At(id).node.value()];
    node.state == State::kFrozen ? node.backlog.push_back(run) : run();
  });
}

void Storage::Fill(DiskId disk, const v1::Clip& clip,
                   std::vector<int64_t> chunks, Fetch fetch, const Done& done) {
  const auto filling = std::make_shared<Filling>(
      Filling{disk, std::make_shared<Holding>(Holding{clip}), std::move(chunks),
              std::move(fetch), done});
  Call(
      disk,
      [filling](Disk& target) {
        target.reserved[ClipId(filling->holding->clip.id())] = filling->holding;
        return absl::OkStatus();
      },
      [this, filling](const absl::Status& status) {
        filling->status = status;
        Continue(filling);
      });
}

void Storage::Continue(const std::shared_ptr<Filling>& filling) {
  const auto& reserved = At(filling->disk).reserved;
  const auto found = reserved.find(ClipId(filling->holding->clip.id()));
  if (found == reserved.end() || found->second != filling->holding) {
    filling->status.Update(absl::FailedPreconditionError("not reserved"));
  }
  const Done step = [this, filling](const absl::Status& status) {
    filling->status.Update(status);
    --filling->running;
    Continue(filling);
  };
  while (filling->status.ok() && filling->running < kWritesAtOnce &&
         filling->next < filling->chunks.size()) {
    ++filling->running;
    const int64_t chunk = filling->chunks[filling->next++];
    filling->fetch(chunk, [=, this](const absl::StatusOr<uint64_t>& bytes) {
      if (!bytes.ok()) return step(bytes.status());
      filling->holding->chunks[chunk] = {*bytes, Checksum(*bytes)};
      Submit(filling->disk, Urgency::kSpare, kNever, step);
    });
  }
  if (filling->running == 0) filling->done(filling->status);
}

void Storage::Seal(DiskId id, ClipId clip, bool provisional, const Done& done) {
  const auto seal = [clip, provisional](Disk& disk) {
    const auto taken = disk.reserved.extract(clip);
    if (taken.empty()) return absl::FailedPreconditionError("not reserved");
    Holding& holding = disk.sealed[clip];
    holding.clip = taken.mapped()->clip;
    holding.clip.set_provisional(provisional);
    for (const auto& [number, chunk] : taken.mapped()->chunks) {
      holding.chunks[number] = chunk;
    }
    return absl::OkStatus();
  };
  Call(id, seal, done);
}

void Storage::Drop(const v1::DropRequest& request, const Done& done) {
  const auto drop = [this, request](Disk& disk) {
    const ClipId clip(request.clip());
    const auto holding = disk.sealed.find(clip);
    std::optional<Layout> keep;
    if (request.has_keep()) {
      if (holding != disk.sealed.end() &&
          holding->second.clip.revision() > request.revision()) {
        return absl::AbortedError("the clip's layout has changed since");
      }
      keep = *FromProto(request.keep());
    } else {
      if (world_.Has(Flaw::kForgetsRemovals)) return absl::OkStatus();
      nodes_[disk.node.value()].tombstones.insert(clip);
    }
    disk.reserved.erase(clip);
    if (holding == disk.sealed.end()) return absl::OkStatus();
    holding->second.clip.clear_provisional();
    const bool too_much =
        world_.Has(Flaw::kDropsTooMuch) && request.revision() > 0;
    std::erase_if(holding->second.chunks, [&](const auto& chunk) {
      return !keep.has_value() || !keep->Holds(disk.id, chunk.first) ||
             too_much;
    });
    if (holding->second.chunks.empty()) disk.sealed.erase(holding);
    return absl::OkStatus();
  };
  Call(DiskId(request.disk()), drop, done);
}

void Storage::List(
    DiskId id,
    const std::function<void(absl::StatusOr<v1::ListHoldingsResponse>)>& done) {
  const auto page = std::make_shared<v1::ListHoldingsResponse>();
  const auto list = [this, page](const Disk& disk) {
    for (ClipId clip : nodes_[disk.node.value()].tombstones) {
      page->add_removed_clips(clip.value());
    }
    for (const auto& [clip, holding] : disk.reserved) {
      *page->add_reserved_clips() = holding->clip;
    }
    for (const auto& [clip, holding] : disk.sealed) {
      v1::ListHoldingsResponse::Holding& listed = *page->add_holdings();
      *listed.mutable_clip() = holding.clip;
      for (const auto& [number, chunk] : holding.chunks) {
        listed.add_chunks(number);
      }
    }
    return absl::OkStatus();
  };
  Call(id, list, [page, done](const absl::Status& status) {
    status.ok() ? done(*page) : done(status);
  });
}

DiskId Storage::AddDisk(NodeId node) {
  Disk& disk = disks_.emplace_back();
  disk.id = DiskId(static_cast<uint32_t>(disks_.size() - 1));
  disk.node = node;
  disk.model = model_;
  return disk.id;
}

void Storage::SetState(NodeId id, State state) {
  Node& node = nodes_[id.value()];
  node.state = state;
  if (state == State::kFrozen) return;
  for (Disk& disk : disks_) {
    if (disk.node != id) continue;
    if (state == State::kDead) {
      disk.reserved.clear();
      disk.arm = SimulatedDisk(disk.model, /*sliced=*/true);
    }
    Turn(disk);
  }
  for (const auto& [number, job] : jobs_) {
    if (state == State::kDead && At(job.disk).node == id) {
      world_.After(kHop,
                   [this, lost = number] { Finish(lost, Unreachable()); });
    }
  }
  for (const Action& call : std::exchange(node.backlog, {})) call();
}

void Storage::Wipe(NodeId node) {
  SetState(node, State::kDead);
  nodes_[node.value()].tombstones.clear();
  for (size_t id = 0, count = disks_.size(); id < count; ++id) {
    if (disks_[id].node != node || std::exchange(disks_[id].wiped, true)) {
      continue;
    }
    disks_[id].sealed.clear();
    AddDisk(node);
  }
}

void Storage::SetSlow(DiskId id, bool slow) {
  Disk& disk = At(id);
  disk.slow_since = slow ? world_.now() : kNever;
  disk.model = model_;
  if (!slow) return;
  disk.model.rotation *= kSlowdown;
  for (double& rate : disk.model.zone_bytes_per_second) rate /= kSlowdown;
}

void Storage::Rot(DiskId disk, double share) {
  for (auto& [clip, holding] : At(disk).sealed) {
    for (auto& [number, chunk] : holding.chunks) {
      if (world_.random().Uniform() < share)
        chunk.bytes = world_.random().Bits();
    }
  }
}

}  // namespace segue::faults
