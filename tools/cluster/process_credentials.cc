#include "tools/cluster/process_credentials.h"

#include <cstdlib>
#include <functional>
#include <memory>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "common/security/openssl.h"
#include "tools/cluster/certificate_authority.h"

namespace segue {
namespace {

using security::Certificate;
using security::Credentials;

constexpr absl::Duration kRenewWithin = absl::Hours(30 * 24);
constexpr absl::Duration kLocalLife = absl::Hours(730 * 24);

bool IsOn(const LocalCluster& cluster, const std::string& setting) {
  const auto found = cluster.settings.find(setting);
  return found != cluster.settings.end() && found->second == "true";
}

std::string LocalFolder(const LocalCluster& cluster, absl::string_view holder) {
  return absl::StrCat(cluster.dir, "/credentials/", holder);
}

bool ExpiresSoon(const Certificate& certificate) {
  return certificate.expires - absl::Now() < kRenewWithin;
}

absl::Status CheckRoleAndHost(const Credentials& credentials,
                              security::Roles role,
                              const std::string& advertised) {
  const Certificate& own = credentials.own.certificate;
  const std::string file =
      absl::StrCat(credentials.folder, "/", security::kCertificateFile);
  if ((own.roles & role) == 0) {
    return absl::FailedPreconditionError(
        absl::StrCat(file, " lacks the role ", security::FormatRoles(role, ""),
                     "; it has ", security::FormatRoles(own.roles, ", ")));
  }
  ASSIGN_OR_RETURN(const ListenAddress address, ParseListenAddress(advertised));
  const std::string host = BareHost(address);
  if (!security::NamesHost(
          *security::ParseCertificates(credentials.own.certificate_pem)[0],
          host)) {
    return absl::FailedPreconditionError(absl::StrCat(
        file, " is for ", absl::StrJoin(own.hosts, ", "),
        ", but others reach this server at ", host,
        "; give --advertise, or run `segue certs` again with --host ", host));
  }
  return absl::OkStatus();
}

// Whoever takes over a network node must not be able to change the library.
absl::Status CheckUploadRights(const Credentials& credentials,
                               security::Roles role) {
  const std::string key =
      absl::StrCat(credentials.folder, "/", security::kUploadKeyFile);
  const bool has_key = !credentials.keys.uploads.empty();
  if (role == security::kIngest && !has_key) {
    return absl::FailedPreconditionError(absl::StrCat(
        "there is no ", key, "; `segue certs --role ingest` provides it"));
  }
  if (role != security::kNetwork) return absl::OkStatus();
  if ((credentials.own.certificate.roles & security::kIngest) != 0) {
    return absl::FailedPreconditionError(
        "a network node's certificate must not have the role ingest; give the "
        "ingest process a folder of its own");
  }
  if (!has_key) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      "a network node must not hold the key of upload tokens; remove ", key));
}

// A network node has no --dir, but systemd gives it a folder that it can write.
std::string StateFolder(const std::string& dir,
                        const std::string& credentials) {
  if (!dir.empty()) return dir;
  const char* from_systemd = std::getenv("STATE_DIRECTORY");
  if (from_systemd == nullptr || *from_systemd == '\0') return credentials;
  const std::string folders = from_systemd;
  return folders.substr(0, folders.find(':'));
}

void WarnOfExpiry(const security::KeyPair& pair) {
  if (!ExpiresSoon(pair.certificate)) return;
  LogWarning("a certificate expires soon",
             {{"name", pair.certificate.name},
              {"expires", security::FormatUtc(pair.certificate.expires)}});
}

}  // namespace

std::vector<Flag> ServerSecurity::Flags(const std::string& role) {
  role_ = security::RoleNamed(role);
  std::vector<Flag> flags = {
      {"--credentials", &folder_,
       "This machine's folder from `segue certs`; every port then speaks TLS"},
      {"--insecure", &insecure_,
       "Listen beyond loopback without --credentials, open to all"}};
  if (role_ == security::kNetwork) {
    flags.push_back({"--signed-links", &signed_links_,
                     "Serve only viewers who have a link from `segue link`"});
  }
  return flags;
}

absl::Status ServerSecurity::Apply(const std::string& advertised,
                                   const std::string& dir) {
  if (folder_.empty()) {
    if (signed_links_) return UsageError("--signed-links needs --credentials");
    security::SetProcessAuthorizer({.insecure = insecure_});
    return absl::OkStatus();
  }
  if (insecure_) return UsageError("--insecure cannot go with --credentials");
  advertised_ = advertised;
  state_folder_ = StateFolder(dir, folder_);
  ASSIGN_OR_RETURN(Credentials credentials, Credentials::Load(folder_));
  RETURN_IF_ERROR(credentials.revocations.AddFile(
      absl::StrCat(state_folder_, "/", security::kRevocationFile),
      credentials.authority_pem));
  RETURN_IF_ERROR(Check(credentials));
  security::SetProcessAuthorizer(
      {.credentials = std::make_shared<Credentials>(credentials),
       .signed_links = signed_links_});
  return absl::OkStatus();
}

std::unique_ptr<CredentialsWatcher> ServerSecurity::Watch() const {
  if (folder_.empty()) return nullptr;
  return std::make_unique<CredentialsWatcher>(
      security::ProcessAuthorizer(), state_folder_,
      std::bind_front(&ServerSecurity::Check, this));
}

absl::Status ServerSecurity::Check(const Credentials& credentials) const {
  RETURN_IF_ERROR(CheckRoleAndHost(credentials, role_, advertised_));
  RETURN_IF_ERROR(CheckUploadRights(credentials, role_));
  RETURN_IF_ERROR(credentials.revocations.Check(credentials.own.certificate));
  if (signed_links_ && credentials.keys.links.empty()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "--signed-links needs ", folder_, "/", security::kLinkKeyFile));
  }
  WarnOfExpiry(credentials.own);
  if (credentials.for_viewers) WarnOfExpiry(*credentials.for_viewers);
  return absl::OkStatus();
}

absl::Status ServerSecurity::CheckListen(const std::string& flag,
                                         const std::string& address) {
  ASSIGN_OR_RETURN(const ListenAddress parsed, ParseListenAddress(address));
  const absl::Status allowed =
      security::ProcessAuthorizer().CheckMayListen(parsed);
  return allowed.ok() ? allowed
                      : UsageError(absl::StrCat(flag, ": ", allowed.message()));
}

absl::Status SecureLocalCluster(const LocalCluster& cluster) {
  if (!IsOn(cluster, kSecureSetting)) {
    return IsOn(cluster, kSignedLinksSetting)
               ? UsageError("--signed-links needs --secure")
               : absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const auto authority, security::CertificateAuthority::Open(
                                             LocalAuthority(cluster)));
  for (const auto& [role, name] : security::kRoleNames) {
    const std::string folder = LocalFolder(cluster, name);
    const absl::StatusOr<Credentials> present = Credentials::Load(folder);
    // An operator's folder from release 0.2.0 has no upload key.
    if (present.ok() && !ExpiresSoon(present->own.certificate) &&
        (role != security::kOperator || !present->keys.uploads.empty()) &&
        authority.revocations().Check(present->own.certificate).ok()) {
      continue;
    }
    Certificate subject{.name = std::string(name),
                        .roles = role,
                        .begins = absl::Now() - absl::Hours(1),
                        .expires = absl::Now() + kLocalLife};
    if (role != security::kOperator) subject.hosts = {"127.0.0.1", "localhost"};
    RETURN_IF_ERROR(authority.Issue(subject, folder));
  }
  return UseCredentials(CommandCredentials("", &cluster));
}

std::string LocalAuthority(const LocalCluster& cluster) {
  return LocalFolder(cluster, "authority");
}

std::vector<std::string> SecurityArguments(const LocalCluster& cluster,
                                           const std::string& role) {
  if (!IsOn(cluster, kSecureSetting)) return {};
  std::vector<std::string> arguments = {"--credentials=" +
                                        LocalFolder(cluster, role)};
  if (role == kNetworkRole && IsOn(cluster, kSignedLinksSetting)) {
    arguments.emplace_back("--signed-links");
  }
  return arguments;
}

std::string CommandCredentials(const std::string& given,
                               const LocalCluster* cluster) {
  if (!given.empty()) return given;
  if (cluster != nullptr) {
    return IsOn(*cluster, kSecureSetting) ? LocalFolder(*cluster, "operator")
                                          : "";
  }
  const char* from_env = std::getenv("SEGUE_CREDENTIALS");
  return from_env == nullptr ? "" : from_env;
}

absl::Status UseCredentials(const std::string& folder) {
  if (folder.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Credentials credentials, Credentials::Load(folder));
  security::SetProcessAuthorizer(
      {.credentials = std::make_shared<Credentials>(credentials)});
  return absl::OkStatus();
}

}  // namespace segue
