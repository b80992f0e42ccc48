// The routes that list what the cluster holds.
#pragma once

#include <vector>

#include "network_node/core.h"
#include "network_node/http/router.h"

namespace segue::http {

std::vector<Route> CatalogRoutes(Core& core);

}  // namespace segue::http
