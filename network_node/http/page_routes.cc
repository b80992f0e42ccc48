#include "network_node/http/page_routes.h"

#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/http/conditions.h"
#include "network_node/web/files.h"

namespace segue::http {
namespace {

// Other network nodes may serve the video and the posters, but never a script.
constexpr char kContentPolicy[] =
    "default-src 'self'; connect-src *; img-src * blob:; media-src blob:; "
    "base-uri 'none'";

const char* ContentType(absl::string_view name) {
  if (absl::EndsWith(name, ".html")) return "text/html; charset=utf-8";
  if (absl::EndsWith(name, ".css")) return "text/css; charset=utf-8";
  if (absl::EndsWith(name, ".svg")) return "image/svg+xml";
  return "text/javascript; charset=utf-8";
}

}  // namespace

std::vector<Route> PageRoutes() {
  std::vector<Route> routes;
  for (const web::File& file : web::Files()) {
    const Resource resource{.content_type = ContentType(file.name),
                            .etag = ContentTag(file.content)};
    const absl::Cord content = absl::MakeCordFromExternal(file.content, [] {});
    routes.push_back(
        {"GET", absl::StrCat("/", file.name == "index.html" ? "" : file.name),
         [resource, content](const ExchangePtr& exchange, const std::string&) {
           exchange->AddHeader("Content-Security-Policy", kContentPolicy);
           exchange->Respond(
               SelectFrom(exchange->request(), resource, content));
         },
         Access::kAnyone});
  }
  return routes;
}

}  // namespace segue::http
