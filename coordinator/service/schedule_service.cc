#include "coordinator/service/schedule_service.h"

namespace segue {

ScheduleService::ScheduleService(rpc::Server& server, EventLoop& loop,
                                 Scheduler& scheduler,
                                 const Membership& members)
    : scheduler_(scheduler), members_(members), tick_(loop), wakeup_(loop) {
  server.HandleStream<v1::ScheduleRequest, v1::ScheduleResponse>(
      loop, [this](Call call) { Accept(std::move(call)); });
  Tick();
}

void ScheduleService::Accept(Call call) {
  // Without the catalog every read would be refused, while a network node with
  // no schedule plays on. Whether it is lost shows when the first disk joins.
  if (members_.cluster().id() == 0) {
    return call.Finish(absl::UnavailableError("no storage node has joined"));
  }
  if (const absl::Status usable = members_.CheckCatalogUsable(); !usable.ok()) {
    return call.Finish(usable);
  }
  const LinkId link = scheduler_.Connect();
  const auto disconnect = [this, link] {
    calls_.erase(link);
    scheduler_.Disconnect(link, MonotonicNow());
    Flush();
  };
  (calls_[link] = std::move(call))
      .Listen({.on_message =
                   [this, link](const v1::ScheduleRequest& request) {
                     scheduler_.OnRequest(link, request, MonotonicNow());
                     Flush();
                   },
               .on_end = [disconnect](const absl::Status&) { disconnect(); },
               .on_half_close = disconnect});
  Flush();
}

void ScheduleService::Tick() {
  const absl::Time now = MonotonicNow();
  scheduler_.Tick(members_.Disks(now), now);
  Flush();
  tick_.After(absl::Milliseconds(100), [this] { Tick(); });
}

void ScheduleService::Flush() {
  for (auto& [link, response] : scheduler_.Advance(MonotonicNow())) {
    response.set_epoch(members_.epoch());
    calls_.at(link).Write(response);
  }
  const absl::Time next = scheduler_.NextWakeup();
  if (std::exchange(wakeup_at_, next) == next) return;
  wakeup_.At(next, [this] {
    wakeup_at_ = absl::InfiniteFuture();
    Flush();
  });
}

}  // namespace segue
