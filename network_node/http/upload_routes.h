// The routes that change the library. A network node only relays them to an
// ingest process, which verifies the token and does the work.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/http/relay.h"
#include "common/http/router.h"
#include "network_node/http/cluster_routes.h"
#include "network_node/http/node_address.h"

namespace segue::http {

// The arguments must outlive it.
class UploadRoutes {
 public:
  UploadRoutes(ClusterRoutes& cluster, Relay& relay, const NodeAddress& address)
      : cluster_(cluster), relay_(relay), address_(address) {}

  // The routes must not be used once this is destroyed.
  std::vector<Route> Routes();

 private:
  // Relays to the process that gave out `id`. Without such a process, `key`
  // picks one of those that are up.
  void Forward(const ExchangePtr& exchange, const std::string& id,
               uint32_t key);
  absl::StatusOr<std::string> ChooseAddress(const std::string& id,
                                            uint32_t key) const;

  ClusterRoutes& cluster_;
  Relay& relay_;
  const NodeAddress& address_;
  uint32_t uploads_created_ = 0;
};

}  // namespace segue::http
