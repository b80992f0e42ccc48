#include "common/rpc/heartbeat.h"

#include "common/runtime/log.h"
#include "common/security/authorizer.h"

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
  const auto revocations = security::ProcessAuthorizer().revocations();
  request.set_revocations_checksum(revocations->checksum());
  if (coordinator_lacks_revocations_) {
    for (const std::string& line : revocations->Lines()) {
      request.add_revocations(line);
    }
  }
  call_ = coordinator_.Call<v1::HeartbeatResponse>(
      request, coordinator_.peers() > 1 ? kTimeoutAmongSeveral : kTimeoutAlone,
      [this](const absl::StatusOr<v1::HeartbeatResponse>& response) {
        if (response.ok()) {
          causes_.Forget();
          LearnRevocations(*response);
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

void Heartbeat::LearnRevocations(const v1::HeartbeatResponse& response) {
  security::Authorizer& authorizer = security::ProcessAuthorizer();
  const absl::Status added = authorizer.Revoke(
      {response.revocations().begin(), response.revocations().end()});
  if (!added.ok()) {
    LogWarning("cannot take the coordinator's revocations",
               {{"cause", added.message()}});
  }
  coordinator_lacks_revocations_ =
      authorizer.revocations()->checksum() != response.revocations_checksum();
}

}  // namespace segue
