#include "tools/cluster/standbys.h"

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/ha/etcd/election.h"

namespace segue {

std::string EtcdPrefixFor(uint64_t random_id) {
  return absl::StrCat("/segue-", absl::Hex(random_id, absl::kZeroPad16));
}

void MakeEtcdPathsAbsolute(Settings& settings) {
  for (const char* name : {"etcd-ca", "etcd-cert", "etcd-key"}) {
    const auto path = settings.find(name);
    if (path == settings.end() || path->second.empty()) continue;
    std::error_code ignored;
    path->second = std::filesystem::absolute(path->second, ignored);
  }
}

absl::Status PrepareEtcd(const Settings* before, Settings& settings) {
  const auto value = [](const Settings& from, const std::string& name) {
    return from.contains(name) ? from.at(name) : "";
  };
  const bool wanted = !value(settings, "etcd").empty();
  if (before != nullptr && wanted == value(*before, "etcd").empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat("the cluster's catalog is ", wanted ? "not " : "",
                     "in etcd; stop it, and run `segue move-catalog --to ",
                     wanted ? "etcd`" : "rocksdb`"));
  }
  if (!wanted) return absl::OkStatus();
  if (settings["etcd-prefix"].empty() && before == nullptr) {
    settings["etcd-prefix"] = EtcdPrefixFor(RandomId());
  }
  if (before != nullptr &&
      settings["etcd-prefix"] != value(*before, "etcd-prefix")) {
    return UsageError("a cluster's --etcd-prefix cannot be changed");
  }
  MakeEtcdPathsAbsolute(settings);
  ASSIGN_OR_RETURN(const etcd::Options options, etcd::ParseOptions(settings));
  ASSIGN_OR_RETURN(const auto election,
                   etcd::Election::Make(options, CatalogFormat()));
  ASSIGN_OR_RETURN(const bool taken, election->FindStore());
  // A new cluster's nodes would replace the other cluster's of the same names.
  if (taken && before == nullptr) {
    return absl::AlreadyExistsError(
        absl::StrCat(options.Place(),
                     " holds another cluster; choose another --etcd-prefix"));
  }
  return absl::OkStatus();
}

absl::Status KeepCoordinators(LocalCluster& cluster, size_t count) {
  while (cluster.WithRole(kCoordinatorRole).size() > count) {
    const LocalNode last = *cluster.WithRole(kCoordinatorRole).back();
    RETURN_IF_ERROR(StopProcesses({last.process}));
    std::error_code ignored;
    std::filesystem::remove(last.dir + "/log", ignored);
    std::filesystem::remove(last.dir, ignored);
    std::erase_if(cluster.nodes, [&last](const LocalNode& node) {
      return node.name == last.name;
    });
  }
  return absl::OkStatus();
}

}  // namespace segue
