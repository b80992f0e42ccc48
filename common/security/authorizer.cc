#include "common/security/authorizer.h"

#include <list>
#include <map>
#include <tuple>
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
    if (authority_pem_ != own.authority_pem) {
      authority_pem_ = own.authority_pem;
      by_pem_.clear();
    }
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
  // The authority against which all of `by_pem_` were verified.
  std::string authority_pem_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, std::shared_ptr<const Certificate>, std::less<>> by_pem_
      ABSL_GUARDED_BY(mutex_);
};

Authorizer::Authorizer(Options options)
    : options_(std::move(options)),
      certificates_(std::make_unique<CertificateCache>()),
      credentials_(options_.credentials),
      revocations_(std::make_shared<RevocationList>(
          secured() ? options_.credentials->revocations : RevocationList())) {
  SEGUE_CHECK(!signed_links() || secured());
}

Authorizer::~Authorizer() = default;

std::shared_ptr<const Credentials> Authorizer::credentials() const {
  absl::ReaderMutexLock lock(&mutex_);
  return credentials_;
}

std::shared_ptr<const RevocationList> Authorizer::revocations() const {
  absl::ReaderMutexLock lock(&mutex_);
  return revocations_;
}

void Authorizer::Renew(std::shared_ptr<const Credentials> credentials) {
  SEGUE_CHECK(secured() && credentials != nullptr);
  absl::MutexLock writing(&writer_);
  RevocationList merged = credentials->revocations;
  for (const std::string& line : revocations()->Lines()) {
    // This drops the revocations of an authority that is no longer trusted.
    std::ignore = merged.Add(line, credentials->authority_pem);
  }
  Install(std::move(credentials), std::move(merged));
}

absl::Status Authorizer::Revoke(const std::vector<std::string>& lines) {
  if (lines.empty()) return absl::OkStatus();
  if (!secured()) {
    return absl::FailedPreconditionError("this server has no credentials");
  }
  absl::MutexLock writing(&writer_);
  const std::shared_ptr<const Credentials> own = credentials();
  RevocationList merged = *revocations();
  absl::Status status;
  for (size_t i = 0; i < lines.size() && status.ok(); ++i) {
    status = merged.Add(lines[i], own->authority_pem);
  }
  if (merged.checksum() != revocations()->checksum()) {
    Install(own, std::move(merged));
  }
  return status;
}

void Authorizer::Install(std::shared_ptr<const Credentials> credentials,
                         RevocationList revocations) {
  std::vector<Subscription::weak_type> subscribers;
  {
    absl::MutexLock lock(&mutex_);
    if (revocations.checksum() != revocations_->checksum()) {
      subscribers = subscribers_;
    }
    credentials_ = std::move(credentials);
    revocations_ = std::make_shared<RevocationList>(std::move(revocations));
    ++generation_;
  }
  for (const Subscription::weak_type& subscriber : subscribers) {
    if (const Subscription callback = subscriber.lock()) (*callback)();
  }
}

Authorizer::Subscription Authorizer::OnRevocation(
    std::function<void()> callback) const {
  auto subscription =
      std::make_shared<const std::function<void()>>(std::move(callback));
  absl::MutexLock lock(&mutex_);
  if (subscribers_.size() == subscribers_.capacity()) {
    std::erase_if(subscribers_, [](const auto& one) { return one.expired(); });
  }
  subscribers_.push_back(subscription);
  return subscription;
}

absl::Status Authorizer::CheckMayListen(const ListenAddress& address) const {
  if (secured() || options_.insecure || IsLoopback(address)) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(absl::StrCat(
      "will not listen on ", address.host, ":", address.port,
      ", beyond loopback, without credentials; give --credentials with a "
      "folder from `segue certs`, or --insecure on a network that you trust"));
}

absl::StatusOr<std::shared_ptr<const Certificate>> Authorizer::AuthorizeRoles(
    const RequestCredentials& presented, Roles roles) const {
  if (!secured()) return std::shared_ptr<const Certificate>();
  if (presented.certificate_pem.empty()) {
    return absl::UnauthenticatedError(
        "this call needs a certificate; give --credentials");
  }
  const absl::Time now = absl::Now();
  ASSIGN_OR_RETURN(
      std::shared_ptr<const Certificate> caller,
      certificates_->Verified(presented.certificate_pem, *credentials(), now));
  RETURN_IF_ERROR(revocations()->Check(*caller));
  if ((caller->roles & roles) == 0) {
    return absl::PermissionDeniedError(
        absl::StrCat("this call needs the role ", FormatRoles(roles, " or "),
                     ", and the certificate of '", caller->name, "' has ",
                     FormatRoles(caller->roles, ", ")));
  }
  return caller;
}

absl::Status Authorizer::AuthorizeToken(const RequestCredentials& presented,
                                        SignedToken::Kind least) const {
  if (!secured()) return absl::OkStatus();
  if (presented.authorization.empty()) {
    return absl::UnauthenticatedError(
        "this needs a token from `segue token`, in the header "
        "Authorization: Bearer TOKEN");
  }
  ASSIGN_OR_RETURN(const SignedToken token, VerifyBearer(presented));
  if (token.kind == SignedToken::Kind::kUpload) {
    return absl::PermissionDeniedError(
        "an upload token is good only for changing the library");
  }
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
  ASSIGN_OR_RETURN(const std::shared_ptr<const Certificate> caller,
                   AuthorizeRoles(presented, kOperator));
  return AccessScope::Everything(caller->expires);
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

Authorizer& ProcessAuthorizer() {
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
