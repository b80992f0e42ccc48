#include "common/security/authorizer.h"

#include <list>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "absl/time/clock.h"
#include "common/runtime/status.h"

namespace segue::security {
namespace {

constexpr size_t kMaxCachedCertificates = 4096;
// One for each part of a stitched playlist.
constexpr size_t kMaxLinks = 100;

// Every Authorizer that the process has had, the current one last.
struct ProcessAuthorizers {
  absl::Mutex mutex;
  std::list<Authorizer> all ABSL_GUARDED_BY(mutex);
};

ProcessAuthorizers& AllAuthorizers() {
  static ProcessAuthorizers& authorizers = *new ProcessAuthorizers;
  return authorizers;
}

}  // namespace

// A certificate comes with every call, and verifying one costs more than
// reading a block does.
class Authorizer::CertificateCache {
 public:
  absl::StatusOr<std::shared_ptr<const Certificate>> Verified(
      absl::string_view pem, const Credentials& own, absl::Time now) {
    absl::MutexLock lock(&mutex_);
    if (const auto found = by_pem_.find(pem); found != by_pem_.end()) {
      RETURN_IF_ERROR(found->second->CheckDates(now));
      return found->second;
    }
    ASSIGN_OR_RETURN(Certificate verified, Verify(pem, own.authority_pem, now));
    if (by_pem_.size() >= kMaxCachedCertificates) by_pem_.clear();
    return by_pem_[std::string(pem)] =
               std::make_shared<Certificate>(std::move(verified));
  }

 private:
  absl::Mutex mutex_;
  std::map<std::string, std::shared_ptr<const Certificate>, std::less<>> by_pem_
      ABSL_GUARDED_BY(mutex_);
};

Authorizer::Authorizer(Options options)
    : options_(std::move(options)),
      certificates_(std::make_unique<CertificateCache>()) {
  SEGUE_CHECK(!signed_links() || credentials() != nullptr);
}

Authorizer::~Authorizer() = default;

absl::Status Authorizer::CheckMayListen(const ListenAddress& address) const {
  if (credentials() != nullptr || options_.insecure || IsLoopback(address)) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(absl::StrCat(
      "will not listen on ", address.host, ":", address.port,
      ", beyond loopback, without credentials; give --credentials with a "
      "folder from `segue certs`, or --insecure on a network that you trust"));
}

absl::StatusOr<absl::Time> Authorizer::AuthorizeRoles(
    const RequestCredentials& presented, Roles roles) const {
  if (credentials() == nullptr) return absl::InfiniteFuture();
  if (presented.certificate_pem.empty()) {
    return absl::UnauthenticatedError(
        "this call needs a certificate; give --credentials");
  }
  const absl::Time now = absl::Now();
  ASSIGN_OR_RETURN(
      const std::shared_ptr<const Certificate> caller,
      certificates_->Verified(presented.certificate_pem, *credentials(), now));
  if ((caller->roles & roles) == 0) {
    return absl::PermissionDeniedError(
        absl::StrCat("this call needs the role ", FormatRoles(roles, " or "),
                     ", and the certificate of '", caller->name, "' has ",
                     FormatRoles(caller->roles, ", ")));
  }
  return caller->expires;
}

absl::Status Authorizer::AuthorizeToken(const RequestCredentials& presented,
                                        SignedToken::Kind least) const {
  if (credentials() == nullptr) return absl::OkStatus();
  if (presented.authorization.empty()) {
    return absl::UnauthenticatedError(
        "this needs a token from `segue token`, in the header "
        "Authorization: Bearer TOKEN");
  }
  ASSIGN_OR_RETURN(const SignedToken token, VerifyBearer(presented));
  if (token.kind == SignedToken::Kind::kOperator ||
      (token.kind == SignedToken::Kind::kMonitor &&
       least == SignedToken::Kind::kMonitor)) {
    return absl::OkStatus();
  }
  return absl::PermissionDeniedError(
      token.is_link() ? "this needs a token; a link is only for watching"
                      : "this needs an operator's token, not a monitor's");
}

absl::StatusOr<AccessScope> Authorizer::AuthorizeViewer(
    const RequestCredentials& presented) const {
  if (!signed_links()) return AccessScope::Everything();
  if (presented.links.size() > kMaxLinks) {
    return absl::InvalidArgumentError(
        absl::StrCat("a request may have at most ", kMaxLinks, " links"));
  }
  AccessScope scope;
  if (!presented.authorization.empty()) {
    ASSIGN_OR_RETURN(const SignedToken token, VerifyBearer(presented));
    if (!token.is_link()) {
      RETURN_IF_ERROR(AuthorizeToken(presented, SignedToken::Kind::kOperator));
      return AccessScope::Everything(token.expires);
    }
    scope.links.push_back({token});
  }
  for (const std::string& link : presented.links) {
    ASSIGN_OR_RETURN(const SignedToken token,
                     VerifySignedToken(link, credentials()->keys, absl::Now()));
    if (!token.is_link()) {
      return absl::UnauthenticatedError(
          "a token is not a link; send it in the Authorization header");
    }
    scope.links.push_back({token, link});
  }
  if (!scope.links.empty()) return scope;
  if (presented.certificate_pem.empty()) {
    return absl::UnauthenticatedError(
        "watching needs a signed link, from the site or from `segue link`");
  }
  ASSIGN_OR_RETURN(const absl::Time until,
                   AuthorizeRoles(presented, kOperator));
  return AccessScope::Everything(until);
}

absl::StatusOr<SignedToken> Authorizer::VerifyBearer(
    const RequestCredentials& presented) const {
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase(presented.authorization, kScheme)) {
    return absl::UnauthenticatedError(
        "the Authorization header must begin with \"Bearer \"");
  }
  return VerifySignedToken(absl::StripAsciiWhitespace(
                               presented.authorization.substr(kScheme.size())),
                           credentials()->keys, absl::Now());
}

const Authorizer& ProcessAuthorizer() {
  ProcessAuthorizers& authorizers = AllAuthorizers();
  absl::MutexLock lock(&authorizers.mutex);
  if (authorizers.all.empty())
    authorizers.all.emplace_back(Authorizer::Options());
  return authorizers.all.back();
}

void SetProcessAuthorizer(Authorizer::Options options) {
  ProcessAuthorizers& authorizers = AllAuthorizers();
  absl::MutexLock lock(&authorizers.mutex);
  authorizers.all.emplace_back(std::move(options));
}

}  // namespace segue::security
