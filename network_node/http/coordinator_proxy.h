// Calls to the coordinator on behalf of an HTTP request.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "common/http/exchange.h"
#include "common/model/clip_record.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

inline constexpr absl::Duration kCoordinatorTimeout = absl::Seconds(3);

// Makes the call, and passes its response to `done`. A failure becomes the
// exchange's answer. If the client goes, the call is cancelled and `done` never
// runs.
template <typename Reply, typename RpcRequest>
void AskCoordinator(NodeContext& context, const ExchangePtr& exchange,
                    const RpcRequest& request,
                    std::function<void(const Reply&)> done) {
  auto call = std::make_shared<rpc::CallHandle>(context.coordinator.Call<Reply>(
      request, kCoordinatorTimeout,
      [exchange, done = std::move(done)](const absl::StatusOr<Reply>& reply) {
        if (!reply.ok()) return exchange->Fail(reply.status());
        done(*reply);
      }));
  exchange->Watch({.on_over = [call] {}});
}

// Answers 404 for what could not be a name: RPCs carry only UTF-8.
inline bool RequireName(const ExchangePtr& exchange, const std::string& name) {
  const absl::Status status = CheckName(name);
  if (!status.ok()) exchange->Fail(absl::NotFoundError(status.message()));
  return status.ok();
}

// Answers 401 or 403 unless the client's link covers it, and says whether it
// does.
inline bool RequireScope(const ExchangePtr& exchange,
                         const absl::Status& permitted) {
  if (!permitted.ok()) exchange->Fail(permitted);
  return permitted.ok();
}

inline bool RequireClip(const ExchangePtr& exchange, const std::string& name) {
  return RequireScope(exchange, exchange->scope().CheckClip(name)) &&
         RequireName(exchange, name);
}

}  // namespace segue::http
