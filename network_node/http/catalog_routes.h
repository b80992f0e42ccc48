// The routes that list what the cluster holds.
#pragma once

#include <vector>

#include "common/http/router.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

std::vector<Route> CatalogRoutes(NodeContext& context);

}  // namespace segue::http
