// The routes that show how the cluster is doing.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/http/router.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

class ClusterRoutes {
 public:
  explicit ClusterRoutes(NodeContext& context) : context_(context) {}

  // The routes must not be used once this is destroyed.
  std::vector<Route> Routes();

  // The URL of each network node, those that are up first, as last heard.
  const std::vector<std::string>& nodes() const { return nodes_; }
  // Brings nodes() up to date if the coordinator answers. However many ask, it
  // is called at most four times a second.
  void Refresh(std::function<void()> then);

 private:
  void ShowTable(const ExchangePtr& exchange);

  NodeContext& context_;
  absl::StatusOr<std::string> status_json_;
  std::vector<std::string> nodes_;
  absl::Time fresh_until_ = absl::InfinitePast();
  std::vector<std::function<void()>> waiting_;
  rpc::CallHandle call_;
};

}  // namespace segue::http
