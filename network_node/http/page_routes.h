// The routes that serve the web page and the player.
#pragma once

#include <vector>

#include "common/http/router.h"

namespace segue::http {

std::vector<Route> PageRoutes();

}  // namespace segue::http
