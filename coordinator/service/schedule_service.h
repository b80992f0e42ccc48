// The gRPC Scheduler service: gives the Scheduler its clock and its network.
#pragma once

#include <map>

#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "coordinator/membership/membership.h"
#include "coordinator/scheduling/scheduler.h"

namespace segue {

// Lives on a loop of its own, which never waits for the store.
class ScheduleService {
 public:
  ScheduleService(rpc::Server& server, EventLoop& loop, Scheduler& scheduler,
                  const Membership& members);

  // Sends what the scheduler has to say.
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
