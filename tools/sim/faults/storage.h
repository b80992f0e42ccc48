// The storage nodes: what each disk really holds, and how long it takes.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "absl/status/statusor.h"
#include "common/model/disk_model.h"
#include "common/model/stream_contract.h"
#include "coordinator/catalog/catalog.h"
#include "segue/v1/storage.pb.h"
#include "tools/sim/faults/world.h"
#include "tools/sim/simulated_disk.h"

namespace segue::faults {

// One number stands for a chunk's bytes. These are the ones that were put.
inline uint64_t ContentOf(ClipId clip, int64_t chunk) {
  return clip.value() << 32 | static_cast<uint64_t>(chunk);
}

// Callbacks never run within the call that was given them.
class Storage {
 public:
  static constexpr int64_t kDiskBytes = 4096 * kDefaultBlockBytes;

  enum class State { kUp, kFrozen, kDead };
  struct Node {
    State state = State::kUp;
    std::set<ClipId> tombstones;
    // What it will do when it thaws.
    std::vector<Action> backlog;
  };
  struct Chunk {
    uint64_t bytes = 0;
    uint64_t checksum = 0;
  };
  struct Holding {
    v1::Clip clip;
    std::map<int64_t, Chunk> chunks;
  };
  struct Disk {
    DiskId id;
    NodeId node;
    DiskModel model;
    SimulatedDisk arm{model, /*sliced=*/true};
    bool wiped = false;
    Nanos slow_since = kNever;
    std::map<ClipId, Holding> sealed;
    // These end with the node's process.
    std::map<ClipId, std::shared_ptr<Holding>> reserved;
  };
  using Done = std::function<void(absl::Status)>;
  using OnBytes = std::function<void(absl::StatusOr<uint64_t>)>;
  using Fetch = std::function<void(int64_t chunk, const OnBytes&)>;

  Storage(World& world, DiskModel model, int nodes)
      : world_(world), model_(std::move(model)), nodes_(nodes) {}

  const std::vector<Node>& nodes() const { return nodes_; }
  // By id.
  const std::deque<Disk>& disks() const { return disks_; }
  bool IsUp(NodeId node) const {
    return nodes_[node.value()].state == State::kUp;
  }
  int NodesOut() const;
  bool HasGoodCopy(ClipId clip, Copy copy) const;
  int64_t FreeBytes(DiskId disk) const;
  // Its node needs a few reads to tell.
  bool SeemsSlow(DiskId disk) const;

  // Returns the read's number. After Cancel(), `done` is not called.
  int Read(ClipId clip, Copy copy, Urgency urgency, Nanos deadline,
           OnBytes done);
  void Cancel(int read);
  // Reserves room for the chunks and writes them, a few at a time.
  void Fill(DiskId disk, const v1::Clip& clip, std::vector<int64_t> chunks,
            Fetch fetch, const Done& done);
  // As the calls of the Storage service.
  void Seal(DiskId disk, ClipId clip, bool provisional, const Done& done);
  void Drop(const v1::DropRequest& request, const Done& done);
  void List(DiskId disk,
            const std::function<void(absl::StatusOr<v1::ListHoldingsResponse>)>&
                done);

  DiskId AddDisk(NodeId node);
  void SetState(NodeId node, State state);
  // Kills the node, and gives it blank disks and a blank index.
  void Wipe(NodeId node);
  void SetSlow(DiskId disk, bool slow);
  void Rot(DiskId disk, double share);

 private:
  struct Job {
    DiskId disk;
    Done done;
  };
  struct Filling;

  Disk& At(DiskId disk) { return disks_[disk.value()]; }
  bool Refuses(const Disk& disk) const;
  const Chunk* Find(ClipId clip, Copy copy) const;
  // Runs `work` on the disk's node, once that is able to.
  void Call(DiskId disk, const std::function<absl::Status(Disk&)>& work,
            const Done& done);
  int Submit(DiskId disk, Urgency urgency, Nanos deadline, Done done);
  void Finish(int job, const absl::Status& status);
  void Turn(Disk& disk);
  void Continue(const std::shared_ptr<Filling>& filling);

  World& world_;
  const DiskModel model_;
  std::vector<Node> nodes_;
  std::deque<Disk> disks_;
  std::map<int, Job> jobs_;
  int jobs_made_ = 0;
};

}  // namespace segue::faults
