// Keeps a node registered with the coordinator, and exchanges revocations of
// certificates with it.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/log_dedup.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

inline constexpr absl::Duration kHeartbeatPeriod = absl::Milliseconds(250);

// Lives on its loop, and keeps trying for as long as it does.
class Heartbeat {
 public:
  // `describe` fills in each beat, or returns false to skip it.
  Heartbeat(
      EventLoop& loop, rpc::Channel& coordinator,
      std::function<bool(v1::HeartbeatRequest&)> describe,
      std::function<void(const absl::StatusOr<v1::HeartbeatResponse>&)> heard);

 private:
  void Beat();
  void LearnRevocations(const v1::HeartbeatResponse& response);

  rpc::Channel& coordinator_;
  const std::function<bool(v1::HeartbeatRequest&)> describe_;
  const std::function<void(const absl::StatusOr<v1::HeartbeatResponse>&)>
      heard_;
  const absl::Time started_ = MonotonicNow();
  absl::Status last_status_ = absl::UnknownError("no beat yet");
  // In this round of the coordinators.
  int failures_ = 0;
  bool coordinator_lacks_revocations_ = false;
  LogDedup causes_;
  Timer timer_;
  rpc::CallHandle call_;
};

}  // namespace segue
