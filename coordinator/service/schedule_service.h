// The gRPC Scheduler service: gives the Scheduler its clock and its network.
#pragma once

#include <map>

#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "coordinator/membership/membership.h"
#include "coordinator/scheduling/scheduler.h"

namespace segue {

// Use it only on `loop`, which must never wait for the store.
class ScheduleService {
 public:
  ScheduleService(rpc::Server& server, EventLoop& loop, Scheduler& scheduler,
                  const Membership& members);

  // Advances the scheduler, sends its messages, and sets its next wake-up.
  void Flush();

 private:
  using Call = rpc::Stream<v1::ScheduleRequest, v1::ScheduleResponse>;

  void Accept(Call call);
  void Tick();

  Scheduler& scheduler_;
  const Membership& members_;
  std::map<LinkId, Call> calls_;
  Timer tick_;
  Timer wakeup_;
  absl::Time wakeup_at_ = absl::InfiniteFuture();
};

}  // namespace segue
