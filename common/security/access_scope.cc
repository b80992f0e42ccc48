#include "common/security/access_scope.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/security/certificate.h"

namespace segue::security {
namespace {

bool Covers(const Permit::Link& link, Pass::Kind kind,
            const std::string& name) {
  if (link.pass.kind == kind) return link.pass.name == name;
  return kind == Pass::Kind::kClip && link.clips != nullptr &&
         link.clips->contains(name);
}

absl::Status Check(const Permit& permit, Pass::Kind kind,
                   const std::string& name) {
  if (permit.everything_until == absl::InfiniteFuture()) return {};
  const absl::Time now = absl::Now();
  if (now < permit.everything_until) return {};
  absl::Status lapsed;
  if (permit.everything_until != absl::InfinitePast()) {
    lapsed = absl::UnauthenticatedError("the credential expired on " +
                                        FormatMoment(permit.everything_until));
  }
  for (const Permit::Link& link : permit.links) {
    if (!Covers(link, kind, name)) continue;
    lapsed = link.pass.CheckExpiry(now);
    if (lapsed.ok()) return {};
  }
  if (!lapsed.ok()) return lapsed;
  return absl::PermissionDeniedError(
      absl::StrCat("the link is not for the ",
                   kind == Pass::Kind::kClip ? "clip '" : "story '",
                   absl::Utf8SafeCHexEscape(name.substr(0, 255)), "'"));
}

}  // namespace

absl::Status Permit::CheckClip(const std::string& clip) const {
  return Check(*this, Pass::Kind::kClip, clip);
}

absl::Status Permit::CheckStory(const std::string& story) const {
  return Check(*this, Pass::Kind::kStory, story);
}

std::string Permit::LinkTo(const std::string& clip) const {
  const Link* best = nullptr;
  for (const Link& link : links) {
    if (!link.text.empty() && Covers(link, Pass::Kind::kClip, clip) &&
        (best == nullptr || link.pass.expires > best->pass.expires)) {
      best = &link;
    }
  }
  return best == nullptr ? "" : best->text;
}

}  // namespace segue::security
