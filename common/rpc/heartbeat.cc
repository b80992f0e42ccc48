#include "common/rpc/heartbeat.h"

#include "common/runtime/log.h"

namespace segue {
namespace {

// A new leader presumes that a node is up for only three seconds, so a frozen
// coordinator must be left sooner if there is another.
constexpr absl::Duration kTimeoutAmongSeveral = absl::Milliseconds(750);
constexpr absl::Duration kTimeoutAlone = absl::Seconds(2);

}  // namespace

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
      request, coordinator_.peers() > 1 ? kTimeoutAmongSeveral : kTimeoutAlone,
      [this](const absl::StatusOr<v1::HeartbeatResponse>& response) {
        if (response.ok()) {
          causes_.Forget();
          if (!last_status_.ok()) {
            LogInfo("registered", {{"coordinator", coordinator_.peer()}});
          }
        } else if (causes_.IsNew(response.status().message())) {
          LogWarning("cannot register",
                     {{"cause", response.status().message()}});
        }
        last_status_ = response.status();
        // The channel has moved on to a coordinator that may be the leader.
        failures_ = response.ok() ? 0 : (failures_ + 1) % coordinator_.peers();
        timer_.After(failures_ == 0 ? kHeartbeatPeriod : absl::ZeroDuration(),
                     [this] { Beat(); });
        heard_(response);
      });
}

}  // namespace segue
