// Which other sites' pages may read this node's answers.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/http/exchange.h"

namespace segue::http {

class Cors {
 public:
  // Each origin is like "https://example.com", or "*" for every site.
  static absl::StatusOr<Cors> Allowing(const std::vector<std::string>& origins);

  // The pages of the cluster's own `nodes` are always allowed, so that a player
  // can move to another node when its own dies.
  bool Allows(absl::string_view origin,
              const std::vector<std::string>& nodes) const;

  // Whether the request comes from no page, from a page of the host that it was
  // sent to, even through a proxy, or from an allowed origin.
  bool Allows(const Request& request,
              const std::vector<std::string>& nodes) const;

  // Adds the CORS headers if the request's origin is allowed.
  void Apply(Exchange& exchange, const std::vector<std::string>& nodes) const;

 private:
  std::vector<std::string> origins_;
  bool any_ = false;
};

}  // namespace segue::http
