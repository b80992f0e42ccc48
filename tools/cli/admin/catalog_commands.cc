// `segue recover`, `segue restore` and `segue backup`.
#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/runtime/status.h"
#include "tools/cli/admin/backup_file.h"
#include "tools/cli/admin/commands.h"
#include "tools/cli/framework/output_file.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/launcher.h"

namespace segue {
namespace {

constexpr absl::Duration kRecoveryTimeout = absl::Hours(1);

class RecoveringCommand : public ClusterCommand {
 protected:
  // Restarts a local cluster, whose coordinator usually dies with its catalog.
  absl::Status Prepare() override {
    if (dir().empty()) return absl::OkStatus();
    RETURN_IF_ERROR(LocalCluster::Read(dir()).status());
    ASSIGN_OR_RETURN(const File lock, LockCluster(dir()));
    ASSIGN_OR_RETURN(LocalCluster cluster, LocalCluster::Read(dir()));
    if (cluster.WithRole(kCoordinatorRole)[0]->process.IsRunning()) return {};
    std::cerr << "Starting the cluster.\n";
    return LaunchCluster(cluster, {});
  }

  absl::Status Report(const v1::RecoverResponse& recovered) const {
    std::cout << absl::StrFormat("The catalog has %d clips; %d were added.\n",
                                 recovered.clips(), recovered.added_clips());
    if (recovered.unfinished_puts() > 0) {
      std::cout << absl::StrFormat("Freeing the space of %d unfinished puts.\n",
                                   recovered.unfinished_puts());
    }
    if (!recovered.discarded_clips().empty()) {
      std::cout << "Discarded: "
                << absl::StrJoin(recovered.discarded_clips(), ", ") << "\n";
    }
    if (recovered.incomplete_clips().empty()) return absl::OkStatus();
    return absl::DataLossError(
        absl::StrCat("the disks that answer hold only part of: ",
                     absl::StrJoin(recovered.incomplete_clips(), ", "),
                     "; start any missing nodes and run this again, or give "
                     "the clips up with `segue recover --discard-incomplete`"));
  }
};

class RecoverCommand final : public RecoveringCommand {
  Description DescribeOwn() override {
    return {"recover",
            "Rebuild a lost catalog from the disks",
            {"segue recover --dir cluster"},
            {{"--discard-incomplete", &discard_incomplete_,
              "The missing disks are gone for good: remove the clips that "
              "cannot be rebuilt without them"}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    v1::RecoverRequest request;
    request.set_discard_incomplete(discard_incomplete_);
    ASSIGN_OR_RETURN(const auto recovered, cluster.Call<v1::RecoverResponse>(
                                               request, kRecoveryTimeout));
    return Report(recovered);
  }

  bool discard_incomplete_ = false;
};

class RestoreCommand final : public RecoveringCommand {
  Description DescribeOwn() override {
    return {"restore",
            "Bring back what a backup has and the catalog lacks",
            {"segue restore --dir cluster catalog.backup"},
            {{"file", &path_, "From `segue backup`", true}}};
  }

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(const std::string file, ReadFile(path_));
    const absl::StatusOr<v1::CatalogBackup> backup = DecodeBackup(file);
    RETURN_IF_ERROR(Annotate(backup.status(), path_));
    *request_.mutable_backup() = *backup;
    return RecoveringCommand::Prepare();
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const auto restored, cluster.Call<v1::RestoreResponse>(
                                              request_, kRecoveryTimeout));
    return Report(restored.recovered());
  }

  std::string path_;
  v1::RestoreRequest request_;
};

class BackupCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "backup",
        "Save the catalog, with its stories, to a file",
        {"segue backup --dir cluster -o catalog.backup"},
        {{"-o,--output", &path_, "The file, or - for standard output", true}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const auto saved,
                     cluster.Call<v1::BackupResponse>(v1::BackupRequest(),
                                                      absl::Minutes(5)));
    OutputFile output;
    RETURN_IF_ERROR(output.Open(path_));
    RETURN_IF_ERROR(output.Append(absl::Cord(EncodeBackup(saved.backup()))));
    return output.Commit();
  }

  std::string path_;
};

}  // namespace

std::unique_ptr<Command> MakeRecoverCommand() {
  return std::make_unique<RecoverCommand>();
}
std::unique_ptr<Command> MakeBackupCommand() {
  return std::make_unique<BackupCommand>();
}
std::unique_ptr<Command> MakeRestoreCommand() {
  return std::make_unique<RestoreCommand>();
}

}  // namespace segue
