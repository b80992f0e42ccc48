// Plain types for HTTP requests and responses, independent of Boost.Beast.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"

namespace segue::http {

// Names and values, in order.
using Fields = std::vector<std::pair<std::string, std::string>>;

// A request's target, percent-decoded.
struct Target {
  // The first value of a query parameter.
  std::optional<std::string> Parameter(absl::string_view name) const;

  // "/clips/a%2Fb/video.mp4" is {"clips", "a/b", "video.mp4"}; "/" is {""}.
  std::vector<std::string> path;
  Fields query;
};

absl::StatusOr<Target> ParseTarget(absl::string_view text);

// Makes any text safe as one part of a path or query.
std::string PercentEncode(absl::string_view text);

struct Request {
  // Finds a header, ignoring case. Repeated headers are joined with commas.
  std::optional<std::string> Header(absl::string_view name) const;

  std::string method;
  Target target;
  Fields headers;
  std::string body;
  // The client's address, without its port.
  std::string peer;
};

struct Response {
  int status = 200;
  // Values are sent without escaping, so they must never hold a user's text.
  Fields headers;
  absl::Cord body;
};

Response JsonResponse(std::string json, int status = 200);
Response ErrorResponse(int status, absl::string_view reason);
// Picks the HTTP status from the code.
Response ErrorResponse(const absl::Status& failure);

}  // namespace segue::http
