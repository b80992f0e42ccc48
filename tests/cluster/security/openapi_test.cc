// The OpenAPI description has the node's routes, with their credentials.
#include <gmock/gmock.h>

#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "common/rpc/server.h"
#include "network_node/http/openapi/document.h"
#include "network_node/web/files.h"
#include "segue/v1/coordinator.pb.h"
#include "tests/cluster/security/network_routes.h"

namespace segue::http {
namespace {

// For each "GET /v1/clips/{name}", the schemes that it takes. An empty name
// says that a cluster may ask for none.
using Operations = std::map<std::string, std::set<std::string>>;

std::set<std::string> SchemesFor(Access access) {
  switch (access) {
    case Access::kAnyone:
      return {};
    case Access::kViewer:
      return {"", "link", "bearerLink", "operatorToken"};
    case Access::kMonitor:
      return {"", "operatorToken", "monitorToken"};
    case Access::kOperator:
    case Access::kCatalog:
      return {"", "operatorToken"};
    case Access::kUpload:
    case Access::kRelayedUpload:
      return {"uploadToken"};
  }
  return {};
}

std::string PathOf(const std::string& pattern) {
  for (const web::File& file : web::Files()) {
    if (pattern.substr(1) == file.name) return "/{file}";
  }
  return absl::StrReplaceAll(
      pattern, {{"NAME", "{name}"}, {"ID", "{id}"}, {"TRACK", "{track}"}});
}

Operations Served() {
  // The node needs an address for its coordinator, but no answers.
  EventLoop loop;
  rpc::Server coordinator;
  coordinator.Handle<v1::GetStatusRequest, v1::GetStatusResponse>(
      loop, [](const auto&) { return v1::GetStatusResponse(); });
  const std::string address = coordinator.Start("127.0.0.1:0").value();
  Operations served;
  for (const Route& route : security::NetworkRoutes(address)) {
    served[route.method + " " + PathOf(route.pattern)] =
        SchemesFor(route.access);
  }
  return served;
}

Operations Described() {
  const nlohmann::json document = nlohmann::json::parse(OpenApiJson());
  Operations described;
  for (const auto& path : document["paths"].items()) {
    for (const auto& operation : path.value().items()) {
      std::set<std::string>& schemes =
          described[absl::AsciiStrToUpper(operation.key()) + " " + path.key()];
      for (const nlohmann::json& way : operation.value().at("security")) {
        schemes.insert(way.empty() ? "" : way.begin().key());
      }
    }
  }
  return described;
}

TEST(OpenApiTest, DescribesEveryRouteAndNoOther) {
  EXPECT_THAT(Described(), testing::ContainerEq(Served()));
}

}  // namespace
}  // namespace segue::http
