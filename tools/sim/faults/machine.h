// What a simulated storage node keeps when its process is killed.
#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "absl/strings/cord.h"
#include "absl/strings/str_format.h"
#include "common/model/disk_model.h"
#include "common/model/ids.h"
#include "segue/v1/clip.pb.h"
#include "segue/v1/records.pb.h"

namespace segue::faults {

// Each block of a simulated video is this stamp, followed by zeros.
inline constexpr size_t kStampBytes = 15;
inline std::string StampOf(const std::string& clip, int64_t block) {
  return absl::StrFormat("%11s/%3d", clip, block);
}

struct Drive {
  enum class Presence {
    kPresent,
    // Its node has its path and cannot open it, as when it is not mounted.
    kUnmounted,
    // Its node was started without its path.
    kUnlisted,
  };
  struct Chunk {
    // Empty while the chunk is reserved and not yet written.
    absl::Cord bytes;
    bool corrupt = false;
  };
  struct Holding {
    v1::Clip clip;
    std::map<int64_t, Chunk> chunks;
  };

  // Null unless the chunk is sealed here.
  const Chunk* Find(ClipId clip, int64_t chunk) const {
    const auto holding = sealed.find(clip);
    if (holding == sealed.end()) return nullptr;
    const auto found = holding->second.chunks.find(chunk);
    return found == holding->second.chunks.end() ? nullptr : &found->second;
  }

  uint64_t serial = 0;
  std::string path;
  // Unset until the coordinator has given it one.
  std::optional<DiskId> id;
  DiskModel model;
  Presence presence = Presence::kPresent;
  absl::Time slow_since = absl::InfiniteFuture();
  std::map<ClipId, Holding> sealed;
  // These are lost when the node's process ends.
  std::map<ClipId, Holding> reserved;
};

struct Machine {
  // The two are the same, unless an operator has given it another's name.
  std::string name;
  std::string address;
  // Empty until the node has joined a cluster.
  v1::ClusterRecord cluster;
  std::set<ClipId> tombstones;
  std::list<Drive> drives;
};

}  // namespace segue::faults
