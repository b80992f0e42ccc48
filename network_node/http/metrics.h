// A network node's figures, as Prometheus text.
#pragma once

#include <memory>

#include "network_node/http/listener.h"
#include "network_node/node_stats.h"

namespace prometheus {
class Histogram;
}

namespace segue::http {

class Metrics {
 public:
  // Watches `stats` for jumps until it is destroyed.
  explicit Metrics(NodeStats& stats);
  ~Metrics();

  Response Scrape(const Listener::Counters& http) const;

 private:
  NodeStats& stats_;
  const std::unique_ptr<prometheus::Histogram> jump_seconds_;
};

}  // namespace segue::http
