#include "common/security/access_scope.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/security/certificate.h"

namespace segue::security {
namespace {

bool Covers(const AccessScope::Link& link, SignedToken::Kind kind,
            const std::string& name) {
  if (link.token.kind == kind) return link.token.name == name;
  return kind == SignedToken::Kind::kClip && link.clips != nullptr &&
         link.clips->contains(name);
}

absl::Status Check(const AccessScope& scope, SignedToken::Kind kind,
                   const std::string& name) {
  if (scope.everything_until == absl::InfiniteFuture()) return {};
  const absl::Time now = absl::Now();
  if (now < scope.everything_until) return {};
  absl::Status expired;
  if (scope.everything_until != absl::InfinitePast()) {
    expired = absl::UnauthenticatedError("the credential expired on " +
                                         FormatUtc(scope.everything_until));
  }
  for (const AccessScope::Link& link : scope.links) {
    if (!Covers(link, kind, name)) continue;
    expired = link.token.CheckExpiry(now);
    if (expired.ok()) return {};
  }
  if (!expired.ok()) return expired;
  return absl::PermissionDeniedError(
      absl::StrCat("the link is not for the ",
                   kind == SignedToken::Kind::kClip ? "clip '" : "story '",
                   absl::Utf8SafeCHexEscape(name.substr(0, 255)), "'"));
}

}  // namespace

absl::Status AccessScope::CheckClip(const std::string& clip) const {
  return Check(*this, SignedToken::Kind::kClip, clip);
}

absl::Status AccessScope::CheckStory(const std::string& story) const {
  return Check(*this, SignedToken::Kind::kStory, story);
}

std::string AccessScope::LinkTo(const std::string& clip) const {
  const Link* best = nullptr;
  for (const Link& link : links) {
    if (!link.text.empty() && Covers(link, SignedToken::Kind::kClip, clip) &&
        (best == nullptr || link.token.expires > best->token.expires)) {
      best = &link;
    }
  }
  return best == nullptr ? "" : best->text;
}

}  // namespace segue::security
