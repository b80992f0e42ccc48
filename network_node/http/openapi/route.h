// The route that serves the OpenAPI description.
#pragma once

#include "common/http/router.h"
#include "network_node/http/node_address.h"

namespace segue::http {

// `address` must outlive the route.
Route OpenApiRoute(const NodeAddress& address);

}  // namespace segue::http
