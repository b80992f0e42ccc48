#include "network_node/http/openapi/route.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "common/http/conditions.h"
#include "network_node/http/openapi/document.h"

namespace segue::http {

Route OpenApiRoute(const NodeAddress& address) {
  return {"GET", "/v1/openapi.json",
          [&address](const ExchangePtr& exchange, const std::string&) {
            const Request& request = exchange->request();
            // A prefix has no character that JSON would escape.
            const std::string prefix = address.PublicPath(request, "");
            const std::string json = absl::StrCat(
                R"({"servers":[{"url":")", prefix.empty() ? "/" : prefix,
                R"("}],)", absl::string_view(OpenApiJson()).substr(1), "\n");
            exchange->Respond(SelectFrom(
                request,
                {.content_type = "application/json", .etag = ContentTag(json)},
                absl::Cord(json)));
          },
          Access::kAnyone};
}

}  // namespace segue::http
