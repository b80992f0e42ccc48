// A network node's one long-lived call to the coordinator's schedule.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "common/model/ids.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/log_dedup.h"
#include "common/runtime/rate_limit.h"
#include "segue/v1/schedule.pb.h"

namespace segue {

// Rounds up to a multiple of 5 ms. Work with slack waits for it, since a
// wake-up and a message cost far more than what they carry. A disk has at least
// 20 ms of reads in hand, so it does not run dry meanwhile.
absl::Time NextBatchTime(absl::Time time);

// Finds the leader, and reconnects, by itself. The coordinator forgets
// everything when the call ends, so after `on_changed` its users say again what
// they still need.
class ScheduleLink {
 public:
  struct Listener {
    std::function<void(const v1::ScheduleResponse&)> on_message;
    // Runs when connected() has changed.
    std::function<void()> on_changed;
  };

  ScheduleLink(EventLoop& loop, rpc::Channel& coordinator, Listener listener);

  bool connected() const { return connected_; }
  // Why it is not connected, in words that a viewer may see.
  absl::string_view disconnection_reason() const {
    return disconnection_reason_;
  }
  // The highest leader epoch that it has followed. It ignores a leader with a
  // lower one.
  uint64_t epoch() const { return epoch_; }
  // Whether it has ignored such a leader since it was last connected. If that
  // leader is the rightful one, a heartbeat will make it raise its epoch.
  bool ahead_of_leader() const { return ahead_of_leader_; }

  // Returns an event to fill in. It is sent at NextBatchTime(), or sooner if a
  // viewer is waiting for it. Without a connection it is dropped.
  v1::ScheduleRequest::Event& Send();

  // Returns what the coordinator last said of the disk, or null.
  const v1::ScheduleResponse::Disk* FindDisk(DiskId disk) const;
  const absl::flat_hash_map<DiskId, v1::ScheduleResponse::Disk>& disks() const {
    return disks_;
  }

 private:
  void Connect();
  void OnMessage(const v1::ScheduleResponse& response);
  void Flush();
  void WatchForSilence();
  void OnEnd(const absl::Status& end);
  // Calls Drop(), and tries another coordinator next.
  void FailOver(absl::string_view cause);
  void Drop(absl::string_view cause);

  EventLoop& loop_;
  rpc::Channel& coordinator_;
  const Listener listener_;
  bool connected_ = false;
  std::string peer_;
  absl::string_view disconnection_reason_;
  uint64_t epoch_ = 0;
  bool ahead_of_leader_ = false;
  // How many of the coordinators have been tried in vain in this round.
  int failures_ = 0;
  LogDedup causes_;
  absl::Time last_heard_;
  v1::ScheduleRequest batch_;
  bool reviewing_ = false;
  absl::Time next_batch_;
  // A viewer who is waiting gets a batch as soon as this allows. Under a rush
  // of jumps, each batch then carries several.
  RateLimit batches_{/*burst=*/5, absl::Milliseconds(1)};
  Timer batch_timer_{loop_};
  absl::flat_hash_map<DiskId, v1::ScheduleResponse::Disk> disks_;
  rpc::Stream<v1::ScheduleResponse, v1::ScheduleRequest> call_;
  Timer timer_;
  Lifetime lifetime_;
};

}  // namespace segue
