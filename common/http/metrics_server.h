// Serves /metrics and /healthz for a server that has no other use for HTTP. If
// the process has credentials, it speaks TLS and /metrics needs a token.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/http/listener.h"
#include "common/runtime/event_loop.h"

namespace segue {

// Serves from a thread of its own until it is destroyed, so a scrape never
// holds up a read.
class MetricsServer {
 public:
  // `scrape` runs on that thread, and gives a MetricsPage's text.
  static absl::StatusOr<std::unique_ptr<MetricsServer>> Start(
      const std::string& address, std::function<std::string()> scrape);
  ~MetricsServer();

  // "http://127.0.0.1:9100", with the real port.
  std::string url() const { return listener_->url(); }

 private:
  MetricsServer() = default;

  EventLoop loop_;
  std::unique_ptr<http::Listener> listener_;
};

}  // namespace segue
