// Calls to the coordinator on behalf of an HTTP request.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/http/exchange.h"
#include "common/model/clip_record.h"
#include "network_node/http/json_replies.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

inline constexpr absl::Duration kCoordinatorTimeout = absl::Seconds(3);

// Makes the call, and answers the exchange with the JSON of `part` of its
// reply, or with its failure. If the client goes, the call is cancelled.
template <typename Reply, typename RpcRequest, typename Part = std::identity>
void AnswerFromCoordinator(NodeContext& context, const ExchangePtr& exchange,
                           const RpcRequest& request, Part part = {}) {
  auto call = std::make_shared<rpc::CallHandle>(context.coordinator.Call<Reply>(
      request, kCoordinatorTimeout,
      [exchange, part](const absl::StatusOr<Reply>& reply) {
        if (!reply.ok()) return exchange->Fail(reply.status());
        exchange->Respond(JsonResponse(ToJson(std::invoke(part, *reply))));
      }));
  exchange->Watch({.on_over = [call] {}});
}

// Says whether the client may look `name` up. If not, answers 401 or 403 from
// `permitted`, or 404 for what could not be a name: RPCs carry only UTF-8.
inline bool RequireAccess(const ExchangePtr& exchange, const std::string& name,
                          absl::Status permitted) {
  if (const absl::Status valid = CheckName(name); !valid.ok()) {
    permitted.Update(absl::NotFoundError(valid.message()));
  }
  if (!permitted.ok()) exchange->Fail(permitted);
  return permitted.ok();
}

inline bool RequireClip(const ExchangePtr& exchange, const std::string& name) {
  return RequireAccess(exchange, name, exchange->scope().CheckClip(name));
}

}  // namespace segue::http
