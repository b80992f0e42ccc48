#include "common/heartbeat.h"

#include "common/log.h"

namespace segue {

Heartbeat::Heartbeat(
    EventLoop& loop, rpc::Channel& coordinator,
    std::function<bool(v1::HeartbeatRequest&)> describe,
    std::function<void(const absl::StatusOr<v1::HeartbeatResponse>&)> heard)
    : coordinator_(coordinator),
      describe_(std::move(describe)),
      heard_(std::move(heard)),
      timer_(loop) {
  timer_.After(absl::ZeroDuration(), [this] { Beat(); });
}

void Heartbeat::Beat() {
  v1::HeartbeatRequest request;
  if (!describe_(request)) {
    return timer_.After(kHeartbeatPeriod / 5, [this] { Beat(); });
  }
  request.set_uptime_us(absl::ToInt64Microseconds(MonotonicNow() - started_));
  call_ = coordinator_.Call<v1::HeartbeatResponse>(
      request, absl::Seconds(2),
      [this](const absl::StatusOr<v1::HeartbeatResponse>& response) {
        if (response.status().code() != last_status_.code()) {
          if (response.ok()) {
            LogInfo("registered", {{"coordinator", coordinator_.address()}});
          } else {
            LogWarning("cannot register",
                       {{"cause", response.status().message()}});
          }
        }
        last_status_ = response.status();
        timer_.After(kHeartbeatPeriod, [this] { Beat(); });
        heard_(response);
      });
}

}  // namespace segue
