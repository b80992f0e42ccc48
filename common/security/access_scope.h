// The clips and stories that one viewer's credentials allow them to watch.
#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/security/signed_token.h"

namespace segue::security {

// A default-constructed scope allows nothing.
struct AccessScope {
  struct Link {
    SignedToken token;
    // The link as it was presented; empty if it came in a header.
    std::string text;
    // For a story's link, the clips that the story plays. The link covers no
    // clip until the network node has looked the story up and set this.
    std::shared_ptr<const std::set<std::string>> clips;
  };

  static AccessScope Everything(absl::Time until = absl::InfiniteFuture()) {
    return {.everything_until = until};
  }

  // Unauthenticated if the credential that covers it has expired, and
  // PermissionDenied if none covers it.
  absl::Status CheckClip(const std::string& clip) const;
  absl::Status CheckStory(const std::string& story) const;

  // The `text` of the link that covers the clip for longest, if any does.
  std::string LinkTo(const std::string& clip) const;

  absl::Time everything_until = absl::InfinitePast();
  std::vector<Link> links;
};

}  // namespace segue::security
