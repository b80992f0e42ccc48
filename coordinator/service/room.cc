#include "coordinator/service/room.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/model/capacity_report.h"

namespace segue {
namespace {

struct Room {
  int64_t viewers = 0;
  std::string limit;
};

// The figures come from heartbeats, and may be infinite or not numbers.
int64_t HowManyFit(double limit, double used, double each) {
  constexpr double kMost = std::numeric_limits<int32_t>::max();
  const double count = (limit - used) / each;
  return static_cast<int64_t>(count < kMost ? std::max(count, 0.0) : kMost);
}

Room RoomOn(const v1::HeartbeatRequest& node, double bytes_per_second,
            int64_t stripe_bytes) {
  const v1::ViewerReport& viewers = node.viewers();
  Room room{HowManyFit(static_cast<double>(viewers.max_viewers()),
                       static_cast<double>(viewers.streams()), 1),
            "the network nodes' --max-viewers"};
  const auto lower = [&](int64_t fit, const char* what) {
    if (fit < room.viewers)
      room = {fit, absl::StrCat(node.name(), "'s ", what)};
  };
  const NodeCapacity capacity = FromProto(node.capacity());
  lower(HowManyFit(capacity.network_bytes_per_second,
                   viewers.reserved_bytes_per_second(), bytes_per_second),
        "network bandwidth");
  lower(HowManyFit(capacity.processor_bytes_per_second,
                   viewers.reserved_bytes_per_second(), bytes_per_second),
        "processor time");
  if (viewers.max_buffer_bytes() > 0) {
    lower(HowManyFit(static_cast<double>(viewers.max_buffer_bytes()),
                     static_cast<double>(viewers.buffer_bytes()),
                     static_cast<double>(
                         ViewerBufferBytes(stripe_bytes, bytes_per_second))),
          "memory (--buffer-mb)");
  }
  return room;
}

// Names the limit of the node that has the least room. Returns nothing if a
// node does not report its limits.
std::optional<Room> RoomOnNetworkNodes(const v1::GetStatusResponse& status,
                                       double bytes_per_second) {
  Room all{0, "no network node is up"};
  int64_t least = std::numeric_limits<int64_t>::max();
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    const v1::HeartbeatRequest& report = node.report();
    if (report.role() != v1::HeartbeatRequest::ROLE_NETWORK || !node.up() ||
        report.leaving()) {
      continue;
    }
    if (report.viewers().max_viewers() == 0) return std::nullopt;
    const Room room = RoomOn(report, bytes_per_second, status.stripe_bytes());
    all.viewers += room.viewers;
    if (room.viewers < least) {
      least = room.viewers;
      all.limit = room.limit;
    }
  }
  return all;
}

}  // namespace

void SetRoom(double bytes_per_second, const Headroom& disks,
             const StorageBudget& storage, v1::GetStatusResponse& status) {
  status.set_stripe_bytes(disks.stripe_bytes > 0 ? disks.stripe_bytes
                                                 : status.block_bytes());
  status.set_room_on_disks(disks.streams);
  Room nearest{disks.streams, disks.limit};
  if (const StorageBudget::Limit& limit = storage.nearest_limit();
      limit.bytes_per_second < kUnlimited) {
    const int64_t fit = HowManyFit(
        limit.bytes_per_second, storage.bytes_per_second(), bytes_per_second);
    status.set_room_on_storage_nodes(fit);
    if (fit < nearest.viewers) nearest = {fit, limit.name};
  }
  if (const auto room = RoomOnNetworkNodes(status, bytes_per_second)) {
    status.set_room_on_network_nodes(room->viewers);
    if (room->viewers < nearest.viewers) nearest = *room;
  }
  status.set_room_for_streams(nearest.viewers);
  status.set_room_limit(nearest.limit);
}

}  // namespace segue
