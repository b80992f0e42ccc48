// Loads the TLS credentials that a server or a command uses.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/security/roles.h"
#include "tools/cli/framework/command.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/credentials_watcher.h"

namespace segue {

// A server's security flags, and their effect on the process.
class ServerSecurity {
 public:
  // `role` is kCoordinatorRole, kStorageRole or kNetworkRole.
  std::vector<Flag> Flags(const std::string& role);

  // Installs the process's Authorizer. Others reach the server at `advertised`,
  // whose host its certificate must name. `dir` is its --dir, if it has one.
  absl::Status Apply(const std::string& advertised, const std::string& dir);
  // Applies renewals and saves revocations until the result is destroyed. It is
  // null if the server is not secured. Call Apply() first.
  std::unique_ptr<CredentialsWatcher> Watch() const;
  // Checks that the server may listen on `address`. Call Apply() first.
  static absl::Status CheckListen(const std::string& flag,
                                  const std::string& address);

 private:
  absl::Status Check(const security::Credentials& credentials) const;

  security::Roles role_ = 0;
  std::string folder_;
  std::string advertised_;
  // Where the server saves the revocations that it learns of.
  std::string state_folder_;
  bool insecure_ = false;
  bool signed_links_ = false;
};

// Settings of a local cluster, which are "true" or absent.
inline constexpr char kSecureSetting[] = "secure";
inline constexpr char kSignedLinksSetting[] = "signed-links";

// Makes or renews the credentials of a local cluster, if it is secured, and
// has this process use the operator's.
absl::Status SecureLocalCluster(const LocalCluster& cluster);

// Returns the folder of a secured local cluster's authority.
std::string LocalAuthority(const LocalCluster& cluster);

// Returns the flags that give a local cluster's server its credentials.
std::vector<std::string> SecurityArguments(const LocalCluster& cluster,
                                           const std::string& role);

// Returns a command's credentials folder: `given`, or else the local cluster's,
// or without a cluster $SEGUE_CREDENTIALS. Returns "" if there is none.
std::string CommandCredentials(const std::string& given,
                               const LocalCluster* cluster);

// Makes this process's RPCs present the credentials in `folder`, unless empty.
absl::Status UseCredentials(const std::string& folder);

}  // namespace segue
