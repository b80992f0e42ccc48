// A network node's figures, as Prometheus text.
#pragma once

#include <string>

#include "common/http/listener.h"
#include "network_node/playback/node_context.h"

namespace segue::http {

// Must be called on the context's loop.
Response ScrapeMetrics(const std::string& node, const NodeContext& context,
                       const Listener::Counters& http);

}  // namespace segue::http
