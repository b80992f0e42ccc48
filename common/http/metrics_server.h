// /metrics and /healthz, for a server that has no other use for HTTP.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/runtime/event_loop.h"

namespace segue {

namespace http {
class Server;
}

// Serves from a thread of its own until it is destroyed, so a scrape never
// holds up a read.
class MetricsServer {
 public:
  // `scrape` runs on that thread, and gives a MetricsPage's text.
  static absl::StatusOr<std::unique_ptr<MetricsServer>> Start(
      const std::string& address, std::function<std::string()> scrape);
  ~MetricsServer();

  // "http://127.0.0.1:9100", with the real port.
  std::string url() const;

 private:
  MetricsServer();

  EventLoop loop_;
  std::unique_ptr<http::Server> server_;
};

}  // namespace segue
