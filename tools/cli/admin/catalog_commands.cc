// `segue recover`, `segue restore` and `segue backup`.
#include <fstream>
#include <iostream>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/runtime/status.h"
#include "tools/cli/admin/backup_file.h"
#include "tools/cli/admin/commands.h"
#include "tools/cli/framework/output_file.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/launcher.h"
#include "tools/cluster/process_credentials.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr absl::Duration kRecoveryTimeout = absl::Hours(1);
constexpr absl::Duration kPartTimeout = absl::Minutes(5);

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
    RETURN_IF_ERROR(SecureLocalCluster(cluster));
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
    file_.open(path_, std::ios::binary);
    if (!file_.is_open()) return ErrnoStatus(path_);
    RETURN_IF_ERROR(ReadPart());
    return RecoveringCommand::Prepare();
  }

  absl::Status RunOn(Connection& cluster) override {
    while (request_.more()) {
      ASSIGN_OR_RETURN(const auto taken, cluster.Call<v1::RestoreResponse>(
                                             request_, kPartTimeout));
      request_.set_session(taken.session());
      RETURN_IF_ERROR(CheckInterrupted());
      RETURN_IF_ERROR(ReadPart());
    }
    ASSIGN_OR_RETURN(const auto restored, cluster.Call<v1::RestoreResponse>(
                                              request_, kRecoveryTimeout));
    return Report(restored.recovered());
  }

  absl::Status ReadPart() {
    absl::StatusOr<BackupPart> part = reader_.Next();
    if (file_.bad()) return ErrnoStatus(path_);
    RETURN_IF_ERROR(Annotate(part.status(), path_));
    *request_.mutable_backup() = std::move(part->contents);
    request_.set_more(!part->last);
    return absl::OkStatus();
  }

  std::string path_;
  std::ifstream file_;
  BackupReader reader_{file_};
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
    OutputFile output;
    RETURN_IF_ERROR(output.Open(path_));
    BackupEncoder encoder;
    v1::BackupRequest request;
    request.set_paged(true);
    for (BackupPart part; !part.last;) {
      RETURN_IF_ERROR(CheckInterrupted());
      ASSIGN_OR_RETURN(auto page,
                       cluster.Call<v1::BackupResponse>(request, kPartTimeout));
      part = {std::move(*page.mutable_backup()), page.next_page().empty()};
      RETURN_IF_ERROR(output.Append(absl::Cord(encoder.Encode(part))));
      request.set_page(page.next_page());
    }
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
