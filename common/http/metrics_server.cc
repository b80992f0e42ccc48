#include "common/http/metrics_server.h"

#include <utility>

#include "common/http/router.h"
#include "common/metrics/metrics.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

http::Route TextRoute(const char* path, const char* type, http::Access access,
                      std::function<std::string()> text) {
  return {"GET", path,
          [type, text = std::move(text)](const http::ExchangePtr& exchange,
                                         const std::string&) {
            exchange->Respond({.headers = {{"Content-Type", type}},
                               .body = absl::Cord(text())});
          },
          access};
}

}  // namespace

absl::StatusOr<std::unique_ptr<MetricsServer>> MetricsServer::Start(
    const std::string& address, std::function<std::string()> scrape) {
  std::unique_ptr<MetricsServer> metrics(new MetricsServer);
  const http::Router router(
      {TextRoute("/healthz", "text/plain", http::Access::kAnyone,
                 [] { return "ok\n"; }),
       TextRoute("/metrics", kMetricsContentType, http::Access::kMonitor,
                 std::move(scrape))});
  absl::StatusOr<std::unique_ptr<http::Listener>> listener;
  metrics->loop_.Run([&] {
    listener =
        http::Listener::Start(metrics->loop_, address, {.connections = 256},
                              std::bind_front(&http::Router::Dispatch, router));
  });
  ASSIGN_OR_RETURN(metrics->listener_, std::move(listener));
  return metrics;
}

MetricsServer::~MetricsServer() {
  loop_.Run([this] { listener_ = nullptr; });
}

}  // namespace segue
