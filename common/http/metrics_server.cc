#include "common/http/metrics_server.h"

#include <utility>

#include "common/http/server.h"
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

MetricsServer::MetricsServer() = default;

absl::StatusOr<std::unique_ptr<MetricsServer>> MetricsServer::Start(
    const std::string& address, std::function<std::string()> scrape) {
  std::unique_ptr<MetricsServer> metrics(new MetricsServer);
  absl::StatusOr<std::unique_ptr<http::Server>> server;
  metrics->loop_.Run([&] {
    server = http::Server::Start(
        metrics->loop_, address,
        {TextRoute("/healthz", "text/plain", http::Access::kAnyone,
                   [] { return "ok\n"; }),
         TextRoute("/metrics", kMetricsContentType, http::Access::kMonitor,
                   std::move(scrape))});
  });
  ASSIGN_OR_RETURN(metrics->server_, std::move(server));
  return metrics;
}

MetricsServer::~MetricsServer() {
  loop_.Run([this] { server_ = nullptr; });
}

std::string MetricsServer::url() const { return server_->url(); }

}  // namespace segue
