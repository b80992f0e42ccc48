#include "network_node/http/cors.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/advertise.h"

namespace segue::http {
namespace {

// As a browser would send it.
std::string Normalize(absl::string_view origin) {
  const std::string lower =
      absl::AsciiStrToLower(absl::StripSuffix(origin, "/"));
  return std::string(absl::StripSuffix(
      lower, absl::StartsWith(lower, "https:") ? ":443" : ":80"));
}

bool IsOrigin(absl::string_view text) {
  return (absl::ConsumePrefix(&text, "http://") ||
          absl::ConsumePrefix(&text, "https://")) &&
         !text.empty() && text.find_first_of("/*?#, ") == text.npos;
}

}  // namespace

absl::StatusOr<Cors> Cors::Allowing(const std::vector<std::string>& origins) {
  Cors cors;
  for (const std::string& origin : origins) {
    if (origin == "*") {
      cors.any_ = true;
    } else if (!IsOrigin(cors.origins_.emplace_back(Normalize(origin)))) {
      return absl::InvalidArgumentError(absl::StrCat(
          "'", origin,
          "' is not an origin; write it like https://example.com, or * for "
          "every site"));
    }
  }
  return cors;
}

bool Cors::Allows(absl::string_view origin,
                  const std::vector<std::string>& nodes) const {
  if (any_ || std::ranges::find(origins_, origin) != origins_.end())
    return true;
  const std::string numeric =
      absl::StrReplaceAll(origin, {{"//localhost:", "//127.0.0.1:"}});
  return std::ranges::any_of(nodes, [&](const std::string& node) {
    const absl::string_view site = absl::StripSuffix(node, PathOfUrl(node));
    return Normalize(site) == origin || site == numeric;
  });
}

bool Cors::Allows(const Request& request,
                  const std::vector<std::string>& nodes) const {
  const std::optional<std::string> origin = request.Header("Origin");
  if (!origin.has_value()) return true;
  // A proxy may have ended TLS, so the scheme says nothing.
  const char* scheme =
      absl::StartsWith(*origin, "https:") ? "https://" : "http://";
  for (const char* header : {"Host", "X-Forwarded-Host"}) {
    const std::string hosts = request.Header(header).value_or("");
    for (const absl::string_view host :
         absl::StrSplit(hosts, absl::ByAnyChar(", "), absl::SkipEmpty())) {
      if (Normalize(absl::StrCat(scheme, host)) == *origin) return true;
    }
  }
  return Allows(*origin, nodes);
}

void Cors::Apply(Exchange& exchange,
                 const std::vector<std::string>& nodes) const {
  const Request& request = exchange.request();
  const std::optional<std::string> origin = request.Header("Origin");
  if (!any_) {
    exchange.AddHeader("Vary", "Origin");
    if (!origin.has_value() || !Allows(*origin, nodes)) return;
  }
  exchange.AddHeader("Access-Control-Allow-Origin",
                     any_ ? "*" : origin.value_or(""));
  if (request.method != "OPTIONS") {
    return exchange.AddHeader(
        "Access-Control-Expose-Headers",
        "Accept-Ranges, Content-Range, ETag, Location, Retry-After, "
        "Tus-Extension, Tus-Max-Size, Tus-Resumable, Tus-Version, "
        "Upload-Expires, Upload-Length, Upload-Metadata, Upload-Offset");
  }
  exchange.AddHeader("Access-Control-Allow-Methods",
                     "GET, HEAD, POST, PUT, PATCH, DELETE");
  exchange.AddHeader(
      "Access-Control-Allow-Headers",
      "Authorization, Content-Type, If-Match, If-Modified-Since, "
      "If-None-Match, If-Range, If-Unmodified-Since, Range, Tus-Resumable, "
      "Upload-Length, Upload-Metadata, Upload-Offset, X-Request-ID");
  exchange.AddHeader("Access-Control-Max-Age", "7200");
}

}  // namespace segue::http
