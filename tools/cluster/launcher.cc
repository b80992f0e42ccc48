#include "tools/cluster/launcher.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <optional>
#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/process_credentials.h"
#include "tools/cluster/settings.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr char kAnyPort[] = "127.0.0.1:0";
// A storage node reads its whole index before it listens.
constexpr absl::Duration kListenLimit = absl::Minutes(5);
constexpr absl::Duration kReadyLimit = absl::Seconds(60);
constexpr absl::Duration kDrainLimit = absl::Seconds(30);

std::string LogOf(const LocalNode& node) { return node.dir + "/log"; }

// Runs this program as the node's server, and returns the server's stdout.
absl::StatusOr<File> SpawnServer(LocalNode& node,
                                 std::vector<std::string> arguments,
                                 bool detach) {
  ASSIGN_OR_RETURN(const File log,
                   File::Open(LogOf(node), O_WRONLY | O_CREAT | O_APPEND));
  ASSIGN_OR_RETURN(Pipe output, Pipe::Open(O_NONBLOCK));
  arguments.insert(arguments.begin(), ThisProgram());
  ASSIGN_OR_RETURN(
      node.process,
      Process::Spawn(arguments, {.output = output.write_end.descriptor(),
                                 .errors = log.descriptor(),
                                 .parent_death_signal = detach ? 0 : SIGKILL,
                                 .daemon = true}));
  return std::move(output.read_end);
}

// Returns the addresses that follow "listening on" in the server's first line
// of output. If it exits instead, the error is the last line of its log.
absl::StatusOr<std::vector<std::string>> AwaitListening(const LocalNode& node,
                                                        const File& output) {
  std::string line;
  RETURN_IF_ERROR(WaitUntil(
      [&] {
        char buffer[512];
        const ssize_t length =
            read(output.descriptor(), buffer, sizeof(buffer));
        if (length > 0) line.append(buffer, length);
        return length == 0 || line.ends_with('\n');
      },
      kListenLimit, absl::Milliseconds(5)));
  absl::string_view addresses = absl::StripAsciiWhitespace(line);
  if (absl::ConsumePrefix(&addresses, "listening on ")) {
    return absl::StrSplit(addresses, ' ');
  }
  const std::string log = ReadFile(LogOf(node)).value_or("");
  absl::string_view last = absl::StripAsciiWhitespace(log);
  last.remove_prefix(last.rfind('\n') + 1);
  // The server's own line begins with its command's name.
  if (absl::StartsWith(last, "segue ")) last.remove_prefix(last.find(':') + 2);
  return absl::UnavailableError(last.empty() ? "it ended without a word"
                                             : last);
}

// Stops a server whose cluster keeps running, after it has handed over its
// work.
absl::Status DrainAndStop(const Process& process) {
  process.Signal(SIGTERM);
  process.Signal(SIGCONT);
  if (AwaitExit({process}, kDrainLimit)) return absl::OkStatus();
  return StopProcesses({process});
}

// A node keeps its previous address if that is still free, so that its clients
// find it again.
std::string SameOrAny(absl::string_view address) {
  const absl::StatusOr<ListenAddress> parsed = ParseListenAddress(address);
  return parsed.ok() && CheckCanListen(*parsed).ok() ? std::string(address)
                                                     : kAnyPort;
}

// The HOST:PORT in a URL.
std::string HostOf(const std::string& url) {
  const std::vector<std::string> parts = absl::StrSplit(url, '/');
  return parts.size() > 2 ? parts[2] : "";
}

// Null if the status does not list the node.
const v1::GetStatusResponse::Node* FindNode(const v1::GetStatusResponse& status,
                                            const std::string& name) {
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    if (node.report().name() == name) return &node;
  }
  return nullptr;
}

// A network node of release 0.2.0 does not say, and is not waited for.
bool CanRead(const v1::HeartbeatRequest& network_node, uint32_t disk) {
  return !network_node.has_readable_disks() ||
         std::ranges::count(network_node.readable_disks().ids(), disk) > 0;
}

// Whether each of the nodes has sent a heartbeat between the two statuses. One
// that has not may be describing a connection or a process that has since
// ended.
bool HaveReportedAgain(const std::vector<LocalNode*>& nodes,
                       const v1::GetStatusResponse& earlier,
                       const v1::GetStatusResponse& later) {
  return std::ranges::all_of(nodes, [&](const LocalNode* node) {
    const auto* before = FindNode(earlier, node->name);
    const auto* after = FindNode(later, node->name);
    return before == nullptr || after == nullptr || !after->up() ||
           before->report().uptime_us() != after->report().uptime_us();
  });
}

class Launcher {
 public:
  Launcher(LocalCluster& cluster, const LaunchOptions& options)
      : cluster_(cluster), options_(options) {}

  absl::Status Launch() {
    // The others are told the coordinators' addresses, so those go first.
    for (const bool coordinators : {true, false}) {
      std::vector<LocalNode*> stopped;
      for (LocalNode& node : cluster_.nodes) {
        if ((node.role == kCoordinatorRole) != coordinators) continue;
        if (!node.process.IsRunning()) {
          stopped.push_back(&node);
        } else if (node.arguments != Arguments(node)) {
          RETURN_IF_ERROR(DrainAndStop(node.process));
          RETURN_IF_ERROR(Start({&node}));
          if (!coordinators) RETURN_IF_ERROR(WaitUntilReady({&node}));
        }
      }
      newly_started_.insert(newly_started_.end(), stopped.begin(),
                            stopped.end());
      RETURN_IF_ERROR(Start(stopped));
    }
    std::vector<LocalNode*> all = cluster_.WithRole(kStorageRole);
    for (const char* role : {kNetworkRole, kIngestRole}) {
      for (LocalNode* node : cluster_.WithRole(role)) all.push_back(node);
    }
    return WaitUntilReady(all);
  }

  void StopNewlyStarted() const {
    std::vector<Process> processes;
    processes.reserve(newly_started_.size());
    for (const LocalNode* node : newly_started_)
      processes.push_back(node->process);
    std::ignore = StopProcesses(processes);
  }

 private:
  // Returns 0 if any port will do.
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
    const bool ingest = node.role == kIngestRole;
    std::vector<std::string> arguments = {
        coordinator || ingest ? node.role : node.role + "-node",
        "--name=" + node.name};
    if (node.role != kNetworkRole) arguments.push_back("--dir=" + node.dir);
    if (!coordinator)
      arguments.push_back("--coordinator=" + cluster_.Coordinators());
    if (ingest) arguments.push_back("--key-dir=" + cluster_.dir);
    for (const std::string& disk : node.disks)
      arguments.push_back("--disk=" + disk);
    if (node.role == kNetworkRole && HttpPort(node) != 0) {
      arguments.push_back(absl::StrCat("--http=127.0.0.1:", HttpPort(node)));
    }
    Settings settings = cluster_.settings;
    if (options_.etcd_of.contains(node.name)) {
      settings["etcd"] = options_.etcd_of.at(node.name);
    }
    for (std::string& setting : SettingArguments(node.role, settings)) {
      arguments.push_back(std::move(setting));
    }
    for (std::string& flag : SecurityArguments(cluster_, node.role)) {
      arguments.push_back(std::move(flag));
    }
    return arguments;
  }

  absl::Status Start(const std::vector<LocalNode*>& nodes) {
    std::vector<File> outputs;
    for (LocalNode* node : nodes) {
      RETURN_IF_ERROR(MakeFolder(node->dir));
      std::vector<std::string> arguments = node->arguments = Arguments(*node);
      arguments.push_back("--listen=" + SameOrAny(node->address));
      if (node->role == kNetworkRole && HttpPort(*node) == 0) {
        arguments.push_back("--http=" + SameOrAny(node->http.substr(
                                            node->http.rfind('/') + 1)));
      }
      if (node->role != kNetworkRole) {
        arguments.push_back("--metrics=" + SameOrAny(HostOf(node->metrics)));
      }
      if (node->role == kStorageRole && options_.overwrite_disks) {
        arguments.emplace_back("--overwrite-disks");
      }
      started_at_[node->name] = MonotonicNow();
      ASSIGN_OR_RETURN(
          outputs.emplace_back(),
          SpawnServer(*node, std::move(arguments), options_.detach));
    }
    // Record the process ids now, so that `segue down` finds the servers even
    // if this process is killed.
    RETURN_IF_ERROR(cluster_.Write());
    for (size_t i = 0; i < nodes.size(); ++i) {
      const auto addresses = AwaitListening(*nodes[i], outputs[i]);
      RETURN_IF_ERROR(Annotate(addresses.status(), nodes[i]->name));
      nodes[i]->address = addresses->front();
      nodes[i]->metrics = addresses->back() + "/metrics";
      if (nodes[i]->role == kNetworkRole) nodes[i]->http = addresses->back();
    }
    return cluster_.Write();
  }

  bool IsReady(const LocalNode& node,
               const v1::GetStatusResponse& status) const {
    // It cannot join until `segue recover` has run.
    if (node.role == kNetworkRole && status.needs_recovery()) return true;
    const v1::GetStatusResponse::Node* entry = FindNode(status, node.name);
    // One whose disks have all been drained is not listed.
    if (entry == nullptr) {
      return std::ranges::count(status.retired_nodes(), node.name) > 0;
    }
    // The report may come from the node's previous process, or be a placeholder
    // that a restarted coordinator made.
    const v1::HeartbeatRequest& report = entry->report();
    const absl::Duration uptime = absl::Microseconds(report.uptime_us());
    const auto started = started_at_.find(node.name);
    if (!entry->up() || uptime == absl::ZeroDuration() ||
        report.address() != node.address ||
        (started != started_at_.end() &&
         uptime > MonotonicNow() - started->second)) {
      return false;
    }
    if (entry->waiting_disks() > 0) return status.needs_recovery();
    return std::ranges::all_of(status.disks(), [&](const auto& disk) {
      if (node.role == kNetworkRole) {
        return !disk.report().failure().empty() || disk.state() == "down" ||
               disk.state() == "removed" || CanRead(report, disk.id());
      }
      return disk.node() != node.name || disk.state() == "removed" ||
             (disk.report().has_id() && !disk.connecting());
    });
  }

  // Returns once one status shows all of the nodes ready.
  absl::Status WaitUntilReady(const std::vector<LocalNode*>& nodes) const {
    Connection connection(cluster_.Coordinators(), cluster_.dir);
    const int64_t standbys =
        std::ssize(cluster_.WithRole(kCoordinatorRole)) - 1;
    absl::StatusOr<v1::GetStatusResponse> status;
    std::optional<v1::GetStatusResponse> first_ready;
    std::vector<LocalNode*> unready;
    absl::Status ready = WaitUntil(
        [&] {
          status = connection.Status();
          if (!status.ok()) return false;
          unready = nodes;
          std::erase_if(unready,
                        [&](auto* node) { return IsReady(*node, *status); });
          if (!unready.empty() || status->standbys_size() < standbys ||
              status->scheduled_disks() <
                  std::ranges::count(status->disks(), "up",
                                     &v1::GetStatusResponse::Disk::state)) {
            return false;
          }
          if (!first_ready.has_value()) first_ready = *status;
          return HaveReportedAgain(nodes, *first_ready, *status);
        },
        kReadyLimit);
    if (!absl::IsDeadlineExceeded(ready)) return ready;
    RETURN_IF_ERROR(status.status());
    if (unready.empty())
      return Annotate(ready, "waiting for disks and standbys");
    return absl::DeadlineExceededError(
        absl::StrCat(unready[0]->name, " has not joined the cluster; see ",
                     LogOf(*unready[0])));
  }

  LocalCluster& cluster_;
  const LaunchOptions options_;
  std::vector<LocalNode*> newly_started_;
  std::map<std::string, absl::Time> started_at_;
};

}  // namespace

absl::Status LaunchCluster(LocalCluster& cluster,
                           const LaunchOptions& options) {
  Launcher launcher(cluster, options);
  absl::Status status = launcher.Launch();
  if (!status.ok()) launcher.StopNewlyStarted();
  return status;
}

absl::Status RelaunchCluster(const std::string& dir,
                             const LaunchOptions& options) {
  ASSIGN_OR_RETURN(const File lock, LockCluster(dir));
  ASSIGN_OR_RETURN(LocalCluster cluster, LocalCluster::Read(dir));
  // Reap the nodes that have died, in case this process is their parent.
  for (const LocalNode& node : cluster.nodes) {
    if (!node.process.IsRunning())
      RETURN_IF_ERROR(StopProcesses({node.process}));
  }
  return LaunchCluster(cluster, options);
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
