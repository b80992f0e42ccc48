#include "tools/bench/faults/fault_injector.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/model/proto_conversions.h"
#include "common/runtime/status.h"
#include "segue/v1/admin.pb.h"
#include "tools/cluster/await_repair.h"
#include "tools/cluster/launcher.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr std::array kFaults = {
    "kill-node",    "freeze-node",      "wipe-node",        "slow-disk",
    "corrupt-disk", "kill-coordinator", "kill-network-node"};
constexpr absl::Duration kCoordinatorDowntime = absl::Seconds(5);
// For `random`: how long each fault lasts, and the shortest pause between two.
constexpr absl::Duration kRandomFaultLasts = absl::Seconds(10);

bool IsLeaderFault(const std::string& name) {
  return std::count(LeaderFault::kNames.begin(), LeaderFault::kNames.end(),
                    name) > 0;
}

// Overwrites every part of the file that has been written, except the disk
// label.
absl::Status CorruptDiskFile(const std::string& path, std::mt19937_64& random) {
  ASSIGN_OR_RETURN(const File file, File::Open(path, O_WRONLY));
  std::vector<uint64_t> noise(1 << 15);
  std::generate(noise.begin(), noise.end(), std::ref(random));
  const absl::string_view bytes(reinterpret_cast<char*>(noise.data()),
                                noise.size() * sizeof(uint64_t));
  for (off_t at = 4096; (at = lseek(file.descriptor(), at, SEEK_DATA)) >= 0;) {
    const off_t end = lseek(file.descriptor(), at, SEEK_HOLE);
    for (; at < end; at += static_cast<off_t>(bytes.size())) {
      RETURN_IF_ERROR(file.WriteAt(at, bytes.substr(0, end - at)));
    }
    at = end;
  }
  return file.Sync();
}

}  // namespace

std::string FaultInjector::Names() {
  return absl::StrCat(absl::StrJoin(kFaults, ", "), ", random (among those), ",
                      absl::StrJoin(LeaderFault::kNames, ", "));
}

absl::Status FaultInjector::CheckName(const std::string& name) {
  if (name == "random" || IsLeaderFault(name) ||
      std::count(kFaults.begin(), kFaults.end(), name) > 0) {
    return absl::OkStatus();
  }
  return UsageError(absl::StrCat("--fault is ", Names()));
}

absl::Status FaultInjector::CheckSafe() {
  if (cluster_.dir().empty())
    return UsageError("--fault needs a local cluster: --dir");
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster_.Status());
  if (!status.healthy()) {
    return absl::FailedPreconditionError(
        "--fault needs a healthy cluster to start from");
  }
  if (IsLeaderFault(name_)) {
    ASSIGN_OR_RETURN(leader_fault_, LeaderFault::Prepare(cluster_, name_));
  }
  if (name_ != "wipe-node" && name_ != "corrupt-disk" && name_ != "random")
    return {};
  ASSIGN_OR_RETURN(LocalCluster local, LocalCluster::Read(cluster_.dir()));
  const std::string destroys =
      absl::StrCat("--fault ", name_, " destroys copies, ");
  const std::vector<LocalNode*> nodes = local.WithRole(kStorageRole);
  for (const LocalNode* node : nodes) {
    for (const std::string& disk : node->disks) {
      if (nodes.size() > 1 && disk.starts_with(node->dir + "/")) continue;
      return absl::FailedPreconditionError(
          destroys +
          "so it needs several nodes and touches no disk given by --disk");
    }
  }
  // Scrub first, since undetected corruption may have left a single good
  // replica.
  RETURN_IF_ERROR(
      cluster_.Call<v1::StartScrubResponse>(v1::StartScrubRequest()).status());
  RETURN_IF_ERROR(AwaitRepair(cluster_).status());
  std::map<uint32_t, std::string> node_of;
  for (const auto& disk : status.disks()) node_of[disk.id()] = disk.node();
  v1::ListClipsRequest request;
  do {
    ASSIGN_OR_RETURN(const auto page,
                     cluster_.Call<v1::ListClipsResponse>(request));
    for (const v1::Clip& listed : page.clips()) {
      ASSIGN_OR_RETURN(const v1::Clip clip, cluster_.FindClip(listed.name()));
      const auto& disks = clip.layout().disks();
      for (auto row = disks.begin(); row != disks.end();
           row += clip.layout().copies()) {
        if (std::all_of(row, row + clip.layout().copies(), [&](uint32_t disk) {
              return node_of[disk] == node_of[*row];
            })) {
          return absl::FailedPreconditionError(absl::StrCat(
              destroys, "and part of '", clip.name(), "' is on one node only"));
        }
      }
    }
    request.set_page(page.next_page());
  } while (!request.page().empty());
  return absl::OkStatus();
}

absl::Status FaultInjector::Poll(absl::Duration elapsed,
                                 absl::Duration length) {
  if (elapsed >= undo_at_) {
    undo_at_ = absl::InfiniteDuration();
    next_at_ = elapsed + kRandomFaultLasts;
    RETURN_IF_ERROR(std::exchange(undo_, nullptr)());
  }
  const bool due =
      name_ == "random"
          ? !undo_ && elapsed >= std::max(next_at_, kRandomFaultLasts)
          : records_.empty() &&
                elapsed >= std::min(length / 4, absl::Seconds(30));
  if (!due && !repairing_) return absl::OkStatus();
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster_.Status());
  // Two replicas survive only one fault at a time.
  if (!status.healthy() || status.repair().scrubbing_disks() > 0)
    return absl::OkStatus();
  if (std::exchange(repairing_, false)) {
    records_.back().repaired_in = elapsed - records_.back().at;
    return absl::OkStatus();
  }
  if (leader_fault_ != nullptr) {
    const absl::Time asked = MonotonicNow();
    ASSIGN_OR_RETURN(
        const std::string leader,
        leader_fault_->Begin(std::min(length / 3, kRandomFaultLasts)));
    records_.push_back({.at = elapsed + (MonotonicNow() - asked),
                        .what = absl::StrCat(name_, " ", leader)});
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(
      Inject(name_ == "random" ? kFaults[random_() % kFaults.size()] : name_,
             elapsed));
  if (name_ == "random")
    undo_at_ = std::min(undo_at_, elapsed + kRandomFaultLasts);
  return absl::OkStatus();
}

absl::Status FaultInjector::Inject(const std::string& name,
                                   absl::Duration elapsed) {
  ASSIGN_OR_RETURN(LocalCluster local, LocalCluster::Read(cluster_.dir()));
  const std::vector<LocalNode*> candidates =
      local.WithRole(name == "kill-coordinator"    ? kCoordinatorRole
                     : name == "kill-network-node" ? kNetworkRole
                                                   : kStorageRole);
  const LocalNode node = *candidates[random_() % candidates.size()];
  records_.push_back(
      {.at = elapsed, .what = absl::StrCat(name, " ", node.name)});
  undo_ = [this] { return Restart(); };
  if (name.ends_with("-disk")) return InjectIntoDisk(name, node);
  if (name == "wipe-node") return Wipe(node);
  if (name == "freeze-node") {
    node.process.Signal(SIGSTOP);
    undo_ = [node] {
      node.process.Signal(SIGCONT);
      return absl::OkStatus();
    };
    return absl::OkStatus();
  }
  node.process.Signal(SIGKILL);
  if (name == "kill-coordinator") undo_at_ = elapsed + kCoordinatorDowntime;
  return absl::OkStatus();
}

absl::Status FaultInjector::InjectIntoDisk(const std::string& name,
                                           const LocalNode& node) {
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster_.Status());
  std::vector<v1::GetStatusResponse::Disk> disks;
  for (const auto& disk : status.disks()) {
    if (disk.node() == node.name) disks.push_back(disk);
  }
  if (disks.empty())
    return absl::NotFoundError(node.name + " has no disk in use");
  const v1::GetStatusResponse::Disk disk = disks[random_() % disks.size()];
  absl::StrAppend(&records_.back().what, " disk ", disk.id());
  if (name == "corrupt-disk") {
    undo_ = [this] {
      return cluster_.Call<v1::StartScrubResponse>(v1::StartScrubRequest())
          .status();
    };
    return CorruptDiskFile(disk.report().path(), random_);
  }
  const auto slow_down = [this, node, disk](double factor) {
    v1::SetSlowdownRequest request;
    request.set_disk(disk.id());
    request.set_factor(factor);
    request.set_duration_us(ToMicros(absl::Hours(1)));
    return rpc::Channel(cluster_.loop(), node.address)
        .CallAndWait<v1::SetSlowdownResponse>(request, absl::Seconds(5))
        .status();
  };
  undo_ = [slow_down] { return slow_down(1); };
  return slow_down(10);
}

absl::Status FaultInjector::Wipe(const LocalNode& node) {
  ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster_.Status());
  double spare_disks = 0;
  absl::Duration work;
  for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
    spare_disks += 1 - disk.busy();
    // Each lost copy takes a read and a write.
    if (disk.node() == node.name) {
      work +=
          2 * disk.blocks() * absl::Microseconds(disk.report().read_time_us());
    }
  }
  records_.back().least_repair = work / spare_disks;
  node.process.Signal(SIGKILL);
  RETURN_IF_ERROR(StopProcesses({node.process}));
  std::error_code error;
  std::filesystem::remove_all(node.dir, error);
  RETURN_IF_ERROR(
      absl::ErrnoToStatus(error.value(), "cannot wipe " + node.dir));
  repairing_ = true;
  RETURN_IF_ERROR(Restart());
  v1::ReplaceDisksRequest replace;
  replace.set_node(node.name);
  return cluster_.Call<v1::ReplaceDisksResponse>(replace).status();
}

absl::Status FaultInjector::Restart() const {
  return RelaunchCluster(cluster_.dir(), {});
}

absl::Status FaultInjector::AwaitFailover() {
  if (leader_fault_ == nullptr || records_.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Failover failover, leader_fault_->Wait());
  records_.back().failover = failover;
  if (failover.writes.lost + failover.writes.by_old_leader == 0) return {};
  return absl::DataLossError("writes were lost, or made by a deposed leader");
}

absl::Status FaultInjector::Restore() {
  if (records_.empty()) return absl::OkStatus();
  // Even an interrupted run restores the cluster; a second interrupt stops
  // this.
  ForgetInterrupt();
  if (undo_) RETURN_IF_ERROR(std::exchange(undo_, nullptr)());
  if (leader_fault_ != nullptr) {
    leader_fault_ = nullptr;
    RETURN_IF_ERROR(Restart());
  }
  RETURN_IF_ERROR(Annotate(WaitUntil(
                               [this] {
                                 const auto status = AwaitRepair(cluster_);
                                 return status.ok() && status->healthy();
                               },
                               absl::Minutes(2)),
                           "waiting for the cluster to be healthy again"));
  return absl::OkStatus();
}

}  // namespace segue
