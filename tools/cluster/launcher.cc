#include "tools/cluster/launcher.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/listen_address.h"
#include "common/status.h"
#include "tools/cli/interrupt.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/settings.h"

namespace segue {
namespace {

constexpr char kAnyPort[] = "127.0.0.1:0";
constexpr absl::Duration kReadyLimit = absl::Seconds(60);

// The address that it had, if that is still free, so that clients find it
// again.
std::string SameOrAny(absl::string_view address) {
  const absl::StatusOr<ListenAddress> parsed = ParseListenAddress(address);
  return parsed.ok() && CheckCanListen(*parsed).ok() ? std::string(address)
                                                     : kAnyPort;
}

class Launcher {
 public:
  Launcher(LocalCluster& cluster, const LaunchOptions& options)
      : cluster_(cluster), options_(options) {}

  absl::Status Launch() {
    // The others are told the coordinator's address, so it goes first.
    for (const bool coordinators : {true, false}) {
      std::vector<LocalNode*> stopped;
      for (LocalNode& node : cluster_.nodes) {
        if ((node.role == kCoordinatorRole) != coordinators) continue;
        if (!node.process.IsRunning()) {
          stopped.push_back(&node);
        } else if (node.arguments != Arguments(node)) {
          RETURN_IF_ERROR(StopProcesses({node.process}));
          RETURN_IF_ERROR(Start({&node}));
          if (!coordinators) RETURN_IF_ERROR(WaitUntilReady({&node}));
        }
      }
      newcomers_.insert(newcomers_.end(), stopped.begin(), stopped.end());
      RETURN_IF_ERROR(Start(stopped));
    }
    std::vector<LocalNode*> all = cluster_.WithRole(kStorageRole);
    for (LocalNode* node : cluster_.WithRole(kNetworkRole)) all.push_back(node);
    return WaitUntilReady(all);
  }

  void StopNewcomers() const {
    std::vector<Process> processes;
    processes.reserve(newcomers_.size());
    for (const LocalNode* node : newcomers_) processes.push_back(node->process);
    std::ignore = StopProcesses(processes);
  }

 private:
  const std::string& CoordinatorAddress() const {
    return cluster_.WithRole(kCoordinatorRole).front()->address;
  }

  // 0 if any will do.
  int HttpPort(const LocalNode& node) const {
    int first = 0;
    if (!absl::SimpleAtoi(cluster_.settings["port"], &first) || first == 0)
      return 0;
    const std::vector<LocalNode*> all = cluster_.WithRole(kNetworkRole);
    return first + static_cast<int>(std::find(all.begin(), all.end(), &node) -
                                    all.begin());
  }

  std::vector<std::string> Arguments(const LocalNode& node) const {
    const bool coordinator = node.role == kCoordinatorRole;
    std::vector<std::string> arguments = {
        coordinator ? node.role : node.role + "-node", "--name=" + node.name};
    if (node.role != kNetworkRole) arguments.push_back("--dir=" + node.dir);
    if (!coordinator)
      arguments.push_back("--coordinator=" + CoordinatorAddress());
    for (const std::string& disk : node.disks)
      arguments.push_back("--disk=" + disk);
    if (node.role == kNetworkRole && HttpPort(node) != 0) {
      arguments.push_back(absl::StrCat("--http=127.0.0.1:", HttpPort(node)));
    }
    for (std::string& setting :
         SettingArguments(node.role, cluster_.settings)) {
      arguments.push_back(std::move(setting));
    }
    return arguments;
  }

  absl::Status Start(const std::vector<LocalNode*>& nodes) {
    std::vector<StartingServer> servers;
    for (LocalNode* node : nodes) {
      RETURN_IF_ERROR(MakeFolder(node->dir));
      std::vector<std::string> arguments = node->arguments = Arguments(*node);
      arguments.push_back("--listen=" + SameOrAny(node->address));
      if (node->role == kNetworkRole && HttpPort(*node) == 0) {
        arguments.push_back(
            "--http=" + SameOrAny(absl::StripPrefix(node->http, "http://")));
      }
      if (node->role == kStorageRole && options_.overwrite_disks) {
        arguments.emplace_back("--overwrite-disks");
      }
      started_at_[node->name] = MonotonicNow();
      ASSIGN_OR_RETURN(StartingServer server,
                       StartingServer::Start(arguments, node->dir + "/log",
                                             options_.detach));
      node->process = server.process();
      servers.push_back(std::move(server));
    }
    // So that `down` can find them, whatever happens to this process.
    RETURN_IF_ERROR(cluster_.Write());
    for (size_t i = 0; i < nodes.size(); ++i) {
      const auto addresses = servers[i].WaitUntilListening();
      RETURN_IF_ERROR(Annotate(addresses.status(), nodes[i]->name));
      nodes[i]->address = addresses->front();
      if (addresses->size() > 1) nodes[i]->http = addresses->back();
    }
    return cluster_.Write();
  }

  bool IsReady(const LocalNode& node,
               const v1::GetStatusResponse& status) const {
    const auto entry =
        std::find_if(status.nodes().begin(), status.nodes().end(),
                     [&node](const auto& known) {
                       return known.report().name() == node.name;
                     });
    // One whose disks have all been drained is not listed.
    if (entry == status.nodes().end())
      return status.retired_nodes().end() !=
             std::find(status.retired_nodes().begin(),
                       status.retired_nodes().end(), node.name);
    // The report may be its predecessor's, or one presumed after a restart.
    const absl::Duration uptime =
        absl::Microseconds(entry->report().uptime_us());
    const auto started = started_at_.find(node.name);
    if (!entry->up() || uptime == absl::ZeroDuration() ||
        (started != started_at_.end() &&
         uptime > MonotonicNow() - started->second)) {
      return false;
    }
    return std::all_of(status.disks().begin(), status.disks().end(),
                       [&node](const auto& disk) {
                         return disk.node() != node.name ||
                                disk.report().has_id() ||
                                disk.state() == "removed";
                       });
  }

  absl::Status WaitUntilReady(std::vector<LocalNode*> nodes) const {
    Connection connection(CoordinatorAddress(), cluster_.dir);
    absl::Status ready = WaitUntil(
        [&] {
          const absl::StatusOr<v1::GetStatusResponse> status =
              connection.Status();
          if (!status.ok()) return false;
          std::erase_if(nodes,
                        [&](auto* node) { return IsReady(*node, *status); });
          return nodes.empty() &&
                 status->scheduled_disks() >=
                     std::count_if(
                         status->disks().begin(), status->disks().end(),
                         [](const auto& d) { return d.state() == "up"; });
        },
        kReadyLimit);
    if (!absl::IsDeadlineExceeded(ready) || nodes.empty()) return ready;
    return absl::DeadlineExceededError(
        absl::StrCat(nodes[0]->name, " has not joined the cluster; see ",
                     nodes[0]->dir, "/log"));
  }

  LocalCluster& cluster_;
  const LaunchOptions options_;
  std::vector<LocalNode*> newcomers_;
  std::map<std::string, absl::Time> started_at_;
};

}  // namespace

absl::Status LaunchCluster(LocalCluster& cluster,
                           const LaunchOptions& options) {
  Launcher launcher(cluster, options);
  absl::Status status = launcher.Launch();
  if (!status.ok()) launcher.StopNewcomers();
  return status;
}

absl::Status StopCluster(const std::string& dir) {
  RETURN_IF_ERROR(LocalCluster::Read(dir).status());
  // Better to stop it unlocked than not at all.
  const absl::StatusOr<File> lock = LockCluster(dir);
  ASSIGN_OR_RETURN(const LocalCluster cluster, LocalCluster::Read(dir));
  std::vector<Process> processes;
  processes.reserve(cluster.nodes.size());
  for (const LocalNode& node : cluster.nodes) processes.push_back(node.process);
  return StopProcesses(processes);
}

}  // namespace segue
