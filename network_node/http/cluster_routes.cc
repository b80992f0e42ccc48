#include "network_node/http/cluster_routes.h"

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "network_node/http/coordinator_proxy.h"
#include "network_node/http/json_replies.h"
#include "network_node/http/node_address.h"
#include "segue/v1/coordinator.pb.h"

namespace segue::http {
namespace {

std::vector<std::string> NodeUrls(const v1::GetStatusResponse& status) {
  std::vector<std::string> urls;
  for (const bool up : {true, false}) {
    for (const v1::GetStatusResponse::Node& node : status.nodes()) {
      // The nodes behind one proxy share a URL.
      const std::string& url = node.report().http();
      if (node.up() == up && !url.empty() &&
          std::ranges::find(urls, url) == urls.end()) {
        urls.push_back(url);
      }
    }
  }
  return urls;
}

std::map<std::string, std::string> AddressesByTag(
    const v1::GetStatusResponse& status) {
  std::map<std::string, std::string> addresses;
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    if (node.report().role() == v1::HeartbeatRequest::ROLE_NETWORK) {
      addresses[NodeTag(node.report().name())] = node.report().address();
    }
  }
  return addresses;
}

std::vector<ClusterRoutes::Ingest> Ingests(
    const v1::GetStatusResponse& status) {
  std::vector<ClusterRoutes::Ingest> ingests;
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    if (node.report().role() == v1::HeartbeatRequest::ROLE_INGEST) {
      ingests.push_back({NodeTag(node.report().name()), node.report().address(),
                         node.up(), node.report().leaving()});
    }
  }
  return ingests;
}

}  // namespace

std::vector<Route> ClusterRoutes::Routes() {
  return {
      {"GET", "/v1/status",
       [this](const ExchangePtr& exchange, const std::string&) {
         Refresh([this, exchange] {
           exchange->Respond(status_json_.ok()
                                 ? JsonResponse(*status_json_)
                                 : ErrorResponse(status_json_.status()));
         });
       },
       Access::kMonitor},
      {"GET", "/v1/nodes",
       [this](const ExchangePtr& exchange, const std::string&) {
         Refresh([this, exchange] {
           exchange->Respond(JsonResponse(NodesJson(nodes_)));
         });
       },
       Access::kViewer},
      {"GET", "/v1/table",
       [this](const ExchangePtr& exchange, const std::string&) {
         ShowTable(exchange);
       },
       Access::kMonitor},
  };
}

void ClusterRoutes::Refresh(std::function<void()> then) {
  if (MonotonicNow() < fresh_until_) return then();
  waiting_.push_back(std::move(then));
  if (waiting_.size() > 1) return;
  call_ = context_.coordinator.Call<v1::GetStatusResponse>(
      v1::GetStatusRequest(), kCoordinatorTimeout,
      [this](const absl::StatusOr<v1::GetStatusResponse>& status) {
        if (status.ok()) {
          status_json_ = ToJson(*status);
          nodes_ = NodeUrls(*status);
          ingests_ = Ingests(*status);
          addresses_by_tag_ = AddressesByTag(*status);
        } else {
          status_json_ = status.status();
        }
        fresh_until_ = MonotonicNow() + absl::Milliseconds(250);
        for (const auto& waiter : std::exchange(waiting_, {})) waiter();
      });
}

void ClusterRoutes::FindNode(
    const std::string& tag,
    std::function<void(std::optional<std::string>)> then) {
  const auto answer = [this, tag, then = std::move(then)] {
    const auto found = addresses_by_tag_.find(tag);
    then(found == addresses_by_tag_.end() ? std::nullopt
                                          : std::optional(found->second));
  };
  if (!addresses_by_tag_.contains(tag)) return Refresh(answer);
  answer();
  // A node may come back at another address.
  if (waiting_.empty() && MonotonicNow() > fresh_until_ + absl::Seconds(1)) {
    Refresh([] {});
  }
}

void ClusterRoutes::ShowTable(const ExchangePtr& exchange) {
  const std::string text =
      exchange->request().target.Parameter("slots").value_or("32");
  int slots = 0;
  if (!absl::SimpleAtoi(text, &slots) || slots < 1 || slots > 256) {
    return exchange->Fail(
        absl::InvalidArgumentError("slots must be a number from 1 to 256"));
  }
  v1::GetTableRequest request;
  request.set_slots(slots);
  AnswerFromCoordinator<v1::GetTableResponse>(context_, exchange, request);
}

}  // namespace segue::http
