// What one viewer may watch.
#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/security/signed_token.h"

namespace segue::security {

// By default, nothing.
struct AccessScope {
  struct Link {
    SignedToken token;
    // As it came, unless that was in a header.
    std::string text;
    // The clips that a story plays. Until whoever knows the story has filled
    // this in, its link covers no clip.
    std::shared_ptr<const std::set<std::string>> clips;
  };

  static AccessScope Everything(absl::Time until = absl::InfiniteFuture()) {
    return {.everything_until = until};
  }

  // Unauthenticated if what covered it has expired since, and PermissionDenied
  // if nothing did.
  absl::Status CheckClip(const std::string& clip) const;
  absl::Status CheckStory(const std::string& story) const;

  // The `text` of the link that covers the clip for longest, if any does.
  std::string LinkTo(const std::string& clip) const;

  absl::Time everything_until = absl::InfinitePast();
  std::vector<Link> links;
};

}  // namespace segue::security
