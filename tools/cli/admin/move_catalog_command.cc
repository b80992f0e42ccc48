#include <filesystem>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/ha/catalog_move.h"
#include "coordinator/ha/etcd/election.h"
#include "coordinator/membership/membership.h"
#include "tools/cli/admin/commands.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/standbys.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

RecordStore::Format FormatAllowingRetired() {
  RecordStore::Format format = CatalogFormat();
  format.even_if_retired = true;
  return format;
}

// Becomes the leader, so that the move's writes are fenced like any leader's.
// Fails if a coordinator is running.
absl::Status BecomeSoleLeader(etcd::Election& election,
                              const etcd::Options& options) {
  v1::CoordinatorInfo self;
  self.set_name("`segue move-catalog`");
  self.set_address("an operator's terminal");
  absl::StatusOr<etcd::Election::View> view;
  // A coordinator that was killed stays listed until its lease expires.
  absl::Status waited = WaitUntil(
      [&] {
        view = election.Poll(self.SerializeAsString());
        return !view.ok() ||
               (view->others.empty() && election.CheckLeading().ok());
      },
      options.lease + absl::Seconds(2), absl::Milliseconds(100));
  RETURN_IF_ERROR(view.status());
  if (!absl::IsDeadlineExceeded(waited) || view->others.empty()) return waited;
  ASSIGN_OR_RETURN(const auto other,
                   ParseRecord<v1::CoordinatorInfo>(view->others[0]));
  return absl::FailedPreconditionError(
      absl::StrCat(other.name(), " at ", other.address(), " is using ",
                   options.Place(), "; stop every coordinator first"));
}

class MoveCatalogCommand final : public Command {
 public:
  Description Describe() override {
    Description description{
        "move-catalog",
        "Move the catalog to etcd or back, while the coordinators are stopped",
        {"segue move-catalog --dir cluster --to etcd --etcd "
         "http://127.0.0.1:2379",
         "segue move-catalog --dir cluster --to rocksdb"},
        {{"--dir", &dir_, "A local cluster's folder, or a coordinator's", true},
         {"--to", &to_, "etcd or rocksdb", true},
         {"--overwrite", &overwrite_,
          "Erase the old catalog that an earlier move left in the target"}}};
    for (const etcd::Flag& flag : etcd::Flags()) {
      description.flags.push_back(
          {absl::StrCat("--", flag.name), &given_[flag.name], flag.help});
    }
    return description;
  }

  absl::Status Run() override {
    if (to_ != "etcd" && to_ != "rocksdb") {
      return UsageError("--to is etcd or rocksdb");
    }
    std::erase_if(given_, [](const auto& flag) { return flag.second.empty(); });
    MakeEtcdPathsAbsolute(given_);
    if (absl::IsNotFound(LocalCluster::Read(dir_).status())) {
      return Move(dir_, given_, false);
    }
    ASSIGN_OR_RETURN(const File lock, LockCluster(dir_));
    ASSIGN_OR_RETURN(LocalCluster cluster, LocalCluster::Read(dir_));
    return MoveLocal(cluster);
  }

 private:
  bool to_etcd() const { return to_ == "etcd"; }

  absl::Status MoveLocal(LocalCluster& cluster) const {
    const std::vector<LocalNode*> coordinators =
        cluster.WithRole(kCoordinatorRole);
    if (to_etcd() != cluster.settings["etcd"].empty()) {
      return absl::AlreadyExistsError(
          absl::StrCat("the cluster's catalog is in ", to_, " already"));
    }
    for (const LocalNode* node : coordinators) {
      if (!node->process.IsRunning()) continue;
      return absl::FailedPreconditionError(absl::StrCat(
          node->name, " is running; `segue down --dir ", dir_, "` stops it"));
    }
    for (const auto& [name, value] : given_) cluster.settings[name] = value;
    RETURN_IF_ERROR(Move(coordinators[0]->dir, cluster.settings, true));
    if (!to_etcd()) {
      for (const etcd::Flag& flag : etcd::Flags()) {
        cluster.settings.erase(flag.name);
      }
      RETURN_IF_ERROR(KeepCoordinators(cluster, 1));
    }
    return cluster.Write();
  }

  // For a `local` cluster, adds an etcd prefix to `settings` if they have none.
  absl::Status Move(const std::string& dir, Settings& settings,
                    bool local) const {
    absl::StatusOr<etcd::Options> options = etcd::ParseOptions(settings);
    if (!options.ok()) return UsageError(options.status().message());
    if (!options->enabled()) return UsageError("--etcd is required");
    std::error_code ignored;
    const std::string folder =
        std::filesystem::weakly_canonical(CatalogFolder(dir), ignored);
    // Open the source first, so that a wrong source creates no target.
    std::unique_ptr<RecordStore> rocksdb;
    if (to_etcd()) {
      if (!std::filesystem::exists(folder, ignored)) {
        return absl::NotFoundError(absl::StrCat(dir, " holds no catalog"));
      }
      ASSIGN_OR_RETURN(rocksdb,
                       RecordStore::Open(folder, FormatAllowingRetired()));
      if (local && settings["etcd-prefix"].empty()) {
        ASSIGN_OR_RETURN(const auto cluster,
                         ParseRecord<v1::ClusterRecord>(
                             rocksdb->Get(kClusterKey).value_or("")));
        options->prefix = settings["etcd-prefix"] = EtcdPrefixFor(cluster.id());
      }
    }
    ASSIGN_OR_RETURN(const auto election,
                     etcd::Election::Make(*options, FormatAllowingRetired()));
    ASSIGN_OR_RETURN(const bool exists, election->FindStore());
    if (!exists && !to_etcd()) {
      return absl::NotFoundError(options->Place() + " holds no catalog");
    }
    RETURN_IF_ERROR(BecomeSoleLeader(*election, *options));
    ASSIGN_OR_RETURN(const auto etcd, election->OpenStore());
    if (!to_etcd()) {
      ASSIGN_OR_RETURN(rocksdb,
                       RecordStore::Open(folder, FormatAllowingRetired()));
    }
    const PlacedStore here{*rocksdb, folder};
    const PlacedStore there{*etcd, options->Place()};
    const PlacedStore& from = to_etcd() ? here : there;
    const PlacedStore& to = to_etcd() ? there : here;
    ASSIGN_OR_RETURN(const int64_t clips, MoveCatalog(from, to, overwrite_));
    std::cout << "The catalog, with " << clips << " clips, is now in "
              << to.place << ".\nThe old one is kept, out of use, in "
              << from.place << ".\n";
    return absl::OkStatus();
  }

  std::string dir_;
  std::string to_;
  bool overwrite_ = false;
  Settings given_;
};

}  // namespace

std::unique_ptr<Command> MakeMoveCatalogCommand() {
  return std::make_unique<MoveCatalogCommand>();
}

}  // namespace segue
