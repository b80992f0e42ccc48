// `segue scrub`, `segue copies`, `segue rebalance`, `segue drain` and `segue
// replace`.
#include <algorithm>
#include <iostream>
#include <nlohmann/json.hpp>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/runtime/status.h"
#include "segue/v1/admin.pb.h"
#include "tools/cli/admin/commands.h"
#include "tools/cluster/await_repair.h"
#include "tools/cluster/cluster_file.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

using Status = v1::GetStatusResponse;

absl::Status CheckAllCopied(const Status& status) {
  if (!status.damaged_clips().empty()) {
    return absl::DataLossError(
        absl::StrCat("no working disk holds some blocks of: ",
                     absl::StrJoin(status.damaged_clips(), ", ")));
  }
  if (status.repair().pending_blocks() == 0) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat(status.repair().pending_blocks(),
                   " blocks cannot be copied: ", status.repair().trouble()));
}

// Sends the request, and waits for the copying that it causes.
template <typename Response, typename Request>
absl::Status RequestAndAwait(Connection& cluster, const Request& request) {
  ASSIGN_OR_RETURN(const Status before, cluster.Status());
  RETURN_IF_ERROR(cluster.Call<Response>(request).status());
  ASSIGN_OR_RETURN(const Status after, AwaitRepair(cluster));
  std::cout << "Copied "
            << after.repair().copied_blocks() - before.repair().copied_blocks()
            << " blocks.\n";
  return CheckAllCopied(after);
}

// Fills in a request that names either a node or some disks.
template <typename Request>
absl::Status ChooseDisks(const std::string& node,
                         const std::vector<std::string>& disks,
                         Request& request) {
  if (node.empty() == disks.empty())
    return UsageError("name a node or a --disk");
  request.set_node(node);
  for (const std::string& text : disks) {
    uint32_t disk = 0;
    if (!absl::SimpleAtoi(text, &disk)) {
      return UsageError(absl::StrCat("'", text, "' is not a disk's number"));
    }
    request.add_disks(disk);
  }
  return absl::OkStatus();
}

class ScrubCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"scrub",
            "Check every copy, and mend the bad ones",
            {"segue scrub --dir cluster"},
            {{"--json", &json_, "Report as JSON"}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const Status before, cluster.Status());
    RETURN_IF_ERROR(
        cluster.Call<v1::StartScrubResponse>(v1::StartScrubRequest()).status());
    ASSIGN_OR_RETURN(const Status after, AwaitRepair(cluster));
    const auto gained = [&](auto counter) {
      return (after.repair().*counter)() - (before.repair().*counter)();
    };
    const int64_t checked = gained(&Status::Repair::scrubbed_chunks);
    const int64_t bad = gained(&Status::Repair::bad_chunks_found);
    const int64_t copied = gained(&Status::Repair::copied_blocks);
    const int64_t unchecked = std::count_if(
        after.disks().begin(), after.disks().end(), [](const auto& d) {
          return d.state() == "down" || d.state() == "failed";
        });
    if (json_) {
      std::cout << nlohmann::ordered_json{{"checked_chunks", checked},
                                          {"bad_chunks", bad},
                                          {"copied_blocks", copied},
                                          {"unchecked_disks", unchecked},
                                          {"damaged_clips",
                                           std::vector<std::string>(
                                               after.damaged_clips().begin(),
                                               after.damaged_clips().end())}}
                       .dump(2)
                << "\n";
    } else {
      std::cout << absl::StrFormat(
          "Checked %d chunks: %d bad. Copied %d blocks.\n", checked, bad,
          copied);
      if (unchecked > 0)
        std::cout << unchecked << " disks are down, and unchecked.\n";
    }
    return CheckAllCopied(after);
  }

  bool json_ = false;
};

class CopiesCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"copies",
            "Change how many copies a clip has",
            {"segue copies --dir cluster talk 3"},
            {{"name", &name_, "The clip", true},
             {"count", &count_, "Of each chunk", true}}};
  }

  absl::Status RunOn(Connection& cluster) override {
    RETURN_IF_ERROR(cluster.FindClip(name_).status());
    v1::SetCopiesRequest request;
    request.set_clip(name_);
    request.set_copies(std::max(count_, 0));
    return RequestAndAwait<v1::SetCopiesResponse>(cluster, request);
  }

  std::string name_;
  int count_ = 0;
};

class RebalanceCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {"rebalance",
            "Spread every clip evenly over the disks, after adding some",
            {"segue rebalance --dir cluster"}};
  }

  absl::Status RunOn(Connection& cluster) override {
    return RequestAndAwait<v1::RebalanceResponse>(cluster,
                                                  v1::RebalanceRequest());
  }
};

class DrainCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "drain",
        "Move every copy off a node or disk, and remove it",
        {"segue drain --dir cluster storage-3",
         "segue drain --dir cluster --disk 5"},
        {{"node", &node_, "A node's name"},
         {"--disk", &disks_, "A disk's number in `segue status`; repeatable"},
         {"--cancel", &cancel_, "Stop draining, or take a drained disk back"}}};
  }

  absl::Status Prepare() override {
    request_.set_cancel(cancel_);
    return ChooseDisks(node_, disks_, request_);
  }

  absl::Status RunOn(Connection& cluster) override {
    // A network node stores nothing, and its viewers reconnect to another.
    if (!cluster.dir().empty() && node_.starts_with(kNetworkRole) && !cancel_) {
      return RemoveLocalNode(cluster.dir());
    }
    ASSIGN_OR_RETURN(const auto drain,
                     cluster.Call<v1::DrainResponse>(request_));
    if (cancel_) return absl::OkStatus();
    absl::StatusOr<Status> status;
    const auto is_removed = [&](const Status::Disk& disk) {
      return std::ranges::count(drain.disks(), disk.id()) == 0;
    };
    const auto is_stuck = [&](const Status::Disk& disk) {
      return !is_removed(disk) && disk.unaccounted();
    };
    // Uploads in progress may add replicas to the disks, so wait repeatedly.
    RETURN_IF_ERROR(WaitUntil([&] {
      status = AwaitRepair(cluster);
      return !status.ok() || status->repair().pending_blocks() > 0 ||
             std::ranges::any_of(status->disks(), is_stuck) ||
             std::ranges::all_of(status->disks(), is_removed);
    }));
    RETURN_IF_ERROR(status.status());
    if (!std::ranges::all_of(status->disks(), is_removed)) {
      RETURN_IF_ERROR(CheckAllCopied(*status));
      return absl::FailedPreconditionError(
          "a disk may hold clips that the catalog lacks, and stays until "
          "`segue recover` has accounted for them");
    }
    std::cout << "Drained and removed disks "
              << absl::StrJoin(drain.disks(), ", ") << ".\n";
    if (node_.empty() || cluster.dir().empty()) return absl::OkStatus();
    // Scheduled reads may go to the node until its old replicas are dropped.
    RETURN_IF_ERROR(WaitUntil(
        [&] {
          status = cluster.Status();
          return !status.ok() || status->repair().pending_drops() == 0;
        },
        absl::Minutes(1), absl::Milliseconds(200)));
    return RemoveLocalNode(cluster.dir());
  }

  absl::Status RemoveLocalNode(const std::string& dir) const {
    ASSIGN_OR_RETURN(const File lock, LockCluster(dir));
    ASSIGN_OR_RETURN(LocalCluster local, LocalCluster::Read(dir));
    const auto node = std::ranges::find(local.nodes, node_, &LocalNode::name);
    if (node == local.nodes.end()) {
      return absl::NotFoundError(
          absl::StrCat(dir, " has no node named ", node_));
    }
    if (local.WithRole(node->role).size() == 1) {
      return absl::FailedPreconditionError(
          absl::StrCat(node_, " is the only ", node->role, " node"));
    }
    RETURN_IF_ERROR(StopProcesses({node->process}));
    std::cout << "Stopped " << node_ << "; " << node->dir
              << " can be deleted.\n";
    local.nodes.erase(node);
    return local.Write();
  }

  std::string node_;
  std::vector<std::string> disks_;
  bool cancel_ = false;
  v1::DrainRequest request_;
};

class ReplaceCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "replace",
        "Give up a failed disk, and let its node format the new drive",
        {"segue replace --dir cluster --disk 5",
         "segue replace --dir cluster storage-3"},
        {{"node", &node_, "A node's name, for all its failed or down disks"},
         {"--disk", &disks_, "A disk's number in `segue status`; repeatable"}}};
  }

  absl::Status Prepare() override {
    return ChooseDisks(node_, disks_, request_);
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const auto replaced,
                     cluster.Call<v1::ReplaceDisksResponse>(request_));
    std::cout << "Gave up disks " << absl::StrJoin(replaced.disks(), ", ")
              << ". Blank drives in their place are formatted, and repair "
                 "refills them.\n";
    return absl::OkStatus();
  }

  std::string node_;
  std::vector<std::string> disks_;
  v1::ReplaceDisksRequest request_;
};

}  // namespace

std::unique_ptr<Command> MakeScrubCommand() {
  return std::make_unique<ScrubCommand>();
}
std::unique_ptr<Command> MakeCopiesCommand() {
  return std::make_unique<CopiesCommand>();
}
std::unique_ptr<Command> MakeRebalanceCommand() {
  return std::make_unique<RebalanceCommand>();
}
std::unique_ptr<Command> MakeDrainCommand() {
  return std::make_unique<DrainCommand>();
}
std::unique_ptr<Command> MakeReplaceCommand() {
  return std::make_unique<ReplaceCommand>();
}

}  // namespace segue
