// The routes that show how the cluster is doing.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/http/router.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

class ClusterRoutes {
 public:
  // An ingest process that the coordinator lists.
  struct Ingest {
    // The NodeTag() of its name.
    std::string tag;
    std::string address;
    bool up = false;
    // It finishes its jobs, but takes no new ones.
    bool leaving = false;
  };

  explicit ClusterRoutes(NodeContext& context) : context_(context) {}

  // The routes must not be used once this is destroyed.
  std::vector<Route> Routes();

  // The URL of each network node, those that are up first, as last heard.
  const std::vector<std::string>& nodes() const { return nodes_; }
  // As last heard.
  const std::vector<Ingest>& ingests() const { return ingests_; }
  // Whether the coordinator answered the last Refresh().
  bool heard_from_coordinator() const { return status_json_.ok(); }
  // Brings these up to date if the coordinator answers. However many ask, it
  // is called at most four times a second.
  void Refresh(std::function<void()> then);
  // Gives `then` the gRPC address of the network node with this NodeTag(), if
  // the coordinator lists one. It calls back at once for a node that it knows.
  void FindNode(const std::string& tag,
                std::function<void(std::optional<std::string>)> then);

 private:
  void ShowTable(const ExchangePtr& exchange);

  NodeContext& context_;
  absl::StatusOr<std::string> status_json_;
  std::vector<std::string> nodes_;
  std::vector<Ingest> ingests_;
  std::map<std::string, std::string> addresses_by_tag_;
  absl::Time fresh_until_ = absl::InfinitePast();
  std::vector<std::function<void()>> waiting_;
  rpc::CallHandle call_;
};

}  // namespace segue::http
