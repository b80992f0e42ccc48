// Gives a server or a command its credentials.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/security/roles.h"
#include "tools/cli/framework/command.h"
#include "tools/cluster/cluster_file.h"

namespace segue {

// A server's flags.
class ServerSecurity {
 public:
  // `role` is kCoordinatorRole or its like.
  std::vector<Flag> Flags(const std::string& role);

  // Sets the process's guard. Others reach the server at `advertised`, whose
  // host its certificate must name.
  absl::Status Apply(const std::string& advertised) const;
  // After that: whether the guard lets it listen where `flag` says.
  static absl::Status CheckListen(const std::string& flag,
                                  const std::string& address);

 private:
  security::Roles role_ = 0;
  std::string folder_;
  bool insecure_ = false;
  bool signed_links_ = false;
};

// Settings of a local cluster, which are "true" or absent.
inline constexpr char kSecureSetting[] = "secure";
inline constexpr char kSignedLinksSetting[] = "signed-links";

// Makes or renews the credentials of a local cluster, if it is secured, and
// has this process use the operator's.
absl::Status SecureLocalCluster(const LocalCluster& cluster);

// The flags that give its servers theirs.
std::vector<std::string> SecurityArguments(const LocalCluster& cluster,
                                           const std::string& role);

// The folder that a command should use: the one `given`, or else the local
// cluster's, or without a cluster $SEGUE_CREDENTIALS. Empty for none.
std::string CommandCredentials(const std::string& given,
                               const LocalCluster* cluster);

// Has this process's channels show the credentials in the folder, if any.
absl::Status UseCredentials(const std::string& folder);

}  // namespace segue
