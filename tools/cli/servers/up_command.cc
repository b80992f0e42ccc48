#include <algorithm>
#include <csignal>
#include <filesystem>
#include <iostream>
#include <set>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/status.h"
#include "tools/cli/servers/commands.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/launcher.h"
#include "tools/cluster/process_credentials.h"
#include "tools/cluster/settings.h"
#include "tools/cluster/standbys.h"
#include "tools/ingest/ingest_server.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

namespace fs = std::filesystem;

bool Exists(const std::string& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

std::string Absolute(const std::string& path) {
  std::error_code ignored;
  return fs::absolute(path, ignored).lexically_normal();
}

LocalNode& AddNode(LocalCluster& cluster, const std::string& role) {
  // A drained node's folder remains, so its name must not be reused.
  for (int number = 0;; ++number) {
    const std::string name = absl::StrCat(role, "-", number);
    const std::string dir = absl::StrCat(cluster.dir, "/", name);
    if (std::ranges::count(cluster.nodes, name, &LocalNode::name) == 0 &&
        (cluster.nodes.empty() || cluster.nodes[0].address.empty() ||
         !Exists(dir))) {
      return cluster.nodes.emplace_back(
          LocalNode{.name = name, .role = role, .dir = dir});
    }
  }
}

absl::StatusOr<std::string> RequiredDir(const std::string& given) {
  std::string dir = DirOrUsual(given);
  if (dir.empty()) return UsageError("--dir is required, or $SEGUE_DIR");
  return dir;
}

class UpCommand final : public Command {
 public:
  Description Describe() override {
    Description description{
        "up",
        "Start a local cluster, restart what has died in one, or grow one",
        {"segue up --dir cluster --detach",
         "segue up --dir cluster --disk /mnt/a --disk /mnt/b --survive disk"},
        {{"--dir", &dir_,
          "Where the cluster keeps its data and settings; by default "
          "$SEGUE_DIR"},
         {"--detach", &detach_,
          "Return once it is ready, and leave it running"},
         {"--nodes", &nodes_, "Storage nodes"},
         {"--disks-per-node", &disks_per_node_,
          "Data files in each node's folder"},
         {"--disk", &disks_,
          "A real disk in their place: a folder, file or block device; "
          "repeatable"},
         {"--overwrite-disks", &overwrite_, "Erase disks that hold other data"},
         {"--network-nodes", &network_nodes_, "Nodes that serve viewers"},
         {"--coordinators", &coordinators_,
          "A leader and its standbys; more than one needs --etcd"},
         {"--port", &port_,
          "The first network node's HTTP port, with the others after it; 0 "
          "picks "
          "free ports"}}};
    description.flags.push_back(
        {"--secure", &secure_,
         "Use TLS and credentials, which it keeps in its folder; "
         "--secure=false undoes it"});
    description.flags.push_back(
        {"--signed-links", &signed_links_,
         "With --secure, serve only viewers who have a link from `segue "
         "link`"});
    for (Flag& flag : SettingFlags("", given_)) {
      description.flags.push_back(std::move(flag));
    }
    return description;
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(dir_, RequiredDir(dir_));
    RETURN_IF_ERROR(CheckCounts());
    CatchInterrupts();
    const bool had_folder = Exists(dir_);
    RETURN_IF_ERROR(MakeFolder(dir_));
    const absl::Status started = Start();
    std::error_code ignored;
    if (!started.ok() && !had_folder) fs::remove(dir_, ignored);
    return started.ok() && !detach_ ? ServeUntilInterrupted() : started;
  }

 private:
  absl::Status CheckCounts() const {
    for (const auto& [flag, count] : {std::pair("--nodes", nodes_),
                                      {"--disks-per-node", disks_per_node_},
                                      {"--network-nodes", network_nodes_},
                                      {"--coordinators", coordinators_}}) {
      if (count < 1 || count > 64) {
        return UsageError(absl::StrCat(flag, " must be from 1 to 64"));
      }
    }
    if (port_ < 0 || port_ + network_nodes_ > 65536) {
      return UsageError("--port must be from 0 to 65535");
    }
    if (!disks_.empty() && Given("--disks-per-node")) {
      return UsageError("give either --disk or --disks-per-node");
    }
    return absl::OkStatus();
  }

  absl::Status Start() {
    ASSIGN_OR_RETURN(const File lock, LockCluster(dir_));
    const absl::StatusOr<LocalCluster> before = LocalCluster::Read(dir_);
    is_new_ = absl::IsNotFound(before.status());
    if (!is_new_) RETURN_IF_ERROR(before.status());
    LocalCluster cluster =
        is_new_ ? LocalCluster{.dir = fs::canonical(dir_)} : *before;
    RETURN_IF_ERROR(MergeSettings(cluster.settings));
    RETURN_IF_ERROR(
        PrepareEtcd(is_new_ ? nullptr : &before->settings, cluster.settings));
    RETURN_IF_ERROR(AddNodes(cluster));
    RETURN_IF_ERROR(AddDisks(cluster));
    RETURN_IF_ERROR(CheckPorts(cluster));
    if (Given("--coordinators")) {
      RETURN_IF_ERROR(KeepCoordinators(cluster, coordinators_));
    }
    RETURN_IF_ERROR(SecureLocalCluster(cluster));

    std::vector<std::string> made = {cluster.dir + "/cluster.json"};
    if (!Exists(cluster.dir + "/upload.key"))
      made.push_back(cluster.dir + "/upload.key");
    for (const LocalNode& node : cluster.nodes) {
      if (!Exists(node.dir)) made.push_back(node.dir);
    }
    absl::Status launched = LaunchCluster(
        cluster, {.detach = detach_, .overwrite_disks = overwrite_});
    if (launched.ok()) return PrintReady(cluster);
    // Clean up after a failed first start, unless disks outside the folder were
    // given: they may be labelled by now, and need their index.
    if (is_new_ && disks_.empty()) {
      std::error_code ignored;
      for (const std::string& path : made) fs::remove_all(path, ignored);
    }
    return launched;
  }

  absl::Status MergeSettings(Settings& settings) const {
    const Settings before = settings;
    if (is_new_ && disks_.empty()) settings["disk-model"] = "reddy";
    if (is_new_ || Given("--port")) settings["port"] = absl::StrCat(port_);
    for (const auto& [name, on] : {std::pair(kSecureSetting, secure_),
                                   {kSignedLinksSetting, signed_links_}}) {
      if (!Given(absl::StrCat("--", name))) continue;
      settings[name] = "true";
      if (!on) settings.erase(name);
    }
    for (const auto& [name, value] : given_) {
      if (Given("--" + name)) settings[name] = value;
    }
    if (std::string& model = settings["disk-model"];
        Given("--disk-model") && fs::is_regular_file(model)) {
      model = Absolute(model);
    }
    Coordinator::Options coordinator;
    StorageNode::Options storage;
    NetworkNode::Options network;
    IngestServer::Options ingest;
    RETURN_IF_ERROR(ApplyLogSettings(settings));
    RETURN_IF_ERROR(ApplySettings(settings, coordinator));
    RETURN_IF_ERROR(ApplySettings(settings, storage));
    RETURN_IF_ERROR(ApplySettings(settings, network));
    RETURN_IF_ERROR(ApplySettings(settings, ingest));
    if (StorageNode::Options was; !is_new_ && ApplySettings(before, was).ok() &&
                                  was.block_bytes != storage.block_bytes) {
      return UsageError("a cluster's --block-size cannot be changed");
    }
    return absl::OkStatus();
  }

  absl::Status AddNodes(LocalCluster& cluster) const {
    if (coordinators_ > 1 && cluster.settings["etcd"].empty()) {
      return UsageError("several --coordinators need --etcd to elect a leader");
    }
    while (std::ssize(cluster.WithRole(kCoordinatorRole)) < coordinators_) {
      AddNode(cluster, kCoordinatorRole);
    }
    const int storage_nodes =
        disks_.empty() || Given("--nodes")
            ? nodes_
            : std::min(nodes_, static_cast<int>(disks_.size()));
    for (const auto& [role, flag, count] :
         {std::tuple(kStorageRole, "--nodes", storage_nodes),
          {kNetworkRole, "--network-nodes", network_nodes_}}) {
      if (!is_new_ && !Given(flag)) continue;
      const int64_t present = std::ssize(cluster.WithRole(role));
      if (count < present) {
        return absl::FailedPreconditionError(
            absl::StrCat("the cluster has ", present, " ", role,
                         " nodes; `segue drain NAME` removes one"));
      }
      for (int64_t i = present; i < count; ++i) AddNode(cluster, role);
    }
    if (cluster.WithRole(kIngestRole).empty()) AddNode(cluster, kIngestRole);
    return absl::OkStatus();
  }

  absl::Status AddDisks(LocalCluster& cluster) const {
    const std::vector<LocalNode*> nodes = cluster.WithRole(kStorageRole);
    std::set<std::string> known;
    for (const LocalNode* node : nodes) {
      known.insert(node->disks.begin(), node->disks.end());
    }
    for (const std::string& path : disks_) {
      const std::string file = StorageNode::DataFile(Absolute(path));
      if (std::ranges::any_of(known, [&file](const std::string& disk) {
            return StorageNode::MayBeDataFile(disk, file);
          })) {
        continue;
      }
      known.insert(file);
      RETURN_IF_ERROR(StorageNode::CheckNewDisk(file, overwrite_));
      (*std::min_element(nodes.begin(), nodes.end(), [](auto* a, auto* b) {
        return a->disks.size() < b->disks.size();
      }))->disks.push_back(file);
    }
    // By default, a new node gets as many disks as the first node has.
    const size_t wanted = is_new_ || Given("--disks-per-node")
                              ? disks_per_node_
                              : nodes[0]->disks.size();
    for (LocalNode* node : nodes) {
      if (node->disks.empty() && !disks_.empty()) {
        return UsageError("there are more --nodes than disks to give them");
      }
      if (!node->disks.empty() && !Given("--disks-per-node")) continue;
      if (node->disks.size() > wanted) {
        return absl::FailedPreconditionError(absl::StrCat(
            node->name, " has ", node->disks.size(),
            " disks; `segue drain --disk ID` takes one out of use"));
      }
      while (node->disks.size() < wanted) {
        node->disks.push_back(
            absl::StrCat(node->dir, "/disk-", node->disks.size(), ".data"));
      }
    }
    return absl::OkStatus();
  }

  static absl::Status CheckPorts(LocalCluster& cluster) {
    int port = std::atoi(cluster.settings["port"].c_str());
    if (port == 0) return absl::OkStatus();
    const std::vector<LocalNode*> nodes = cluster.WithRole(kNetworkRole);
    for (size_t i = 0; i < nodes.size(); ++i, ++port) {
      const std::string url = absl::StrCat("://127.0.0.1:", port);
      if (std::ranges::any_of(nodes, [&url](const LocalNode* node) {
            return node->http.ends_with(url) && node->process.IsRunning();
          })) {
        continue;
      }
      if (const absl::Status free = CheckCanListen({"127.0.0.1", port});
          !free.ok()) {
        return {free.code(),
                absl::StrCat(free.message(), "; choose another with --port")};
      }
    }
    return absl::OkStatus();
  }

  absl::Status PrintReady(LocalCluster& cluster) const {
    const std::string coordinator = cluster.Coordinators();
    ASSIGN_OR_RETURN(const v1::GetStatusResponse status,
                     Connection(coordinator, dir_).Status());
    std::cout << "Cluster ready: " << cluster.WithRole(kStorageRole).size()
              << " storage nodes, " << status.scheduled_disks() << " disks ("
              << status.disk_model() << "), policy " << status.policy()
              << "\n  coordinator  " << coordinator << "\n";
    for (const LocalNode* node : cluster.WithRole(kNetworkRole)) {
      std::cout << "  " << node->name << "    " << node->http << "\n";
    }
    for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
      if (disk.state() != "failed") continue;
      std::cerr << "Disk " << disk.id()
                << " has failed: " << disk.report().failure() << "\n";
    }
    if (status.needs_recovery()) {
      std::cerr << "The catalog is lost; `segue recover --dir " << dir_
                << "` rebuilds it from the disks.\n";
    }
    std::cout << (detach_ ? "" : "Ctrl-C stops it.\n") << std::flush;
    return absl::OkStatus();
  }

  // Also returns when every server has stopped, as after `segue down`.
  absl::Status ServeUntilInterrupted() const {
    std::signal(SIGCHLD, SIG_IGN);
    std::ignore = WaitUntil(
        [this] {
          const absl::StatusOr<LocalCluster> cluster = LocalCluster::Read(dir_);
          return !cluster.ok() ||
                 std::ranges::none_of(cluster->nodes, [](const auto& n) {
                   return n.process.IsRunning();
                 });
        },
        absl::InfiniteDuration(), absl::Milliseconds(250));
    return StopCluster(dir_);
  }

  std::string dir_;
  bool detach_ = false;
  int nodes_ = 4;
  int disks_per_node_ = 4;
  std::vector<std::string> disks_;
  bool overwrite_ = false;
  bool secure_ = false;
  bool signed_links_ = false;
  int network_nodes_ = 2;
  int coordinators_ = 1;
  int port_ = 8080;
  Settings given_;
  bool is_new_ = false;
};

class DownCommand final : public Command {
 public:
  Description Describe() override {
    return {"down",
            "Stop a local cluster, keeping its data",
            {"segue down --dir cluster"},
            {{"--dir", &dir_, "The cluster's folder; by default $SEGUE_DIR"}}};
  }
  absl::Status Run() override {
    ASSIGN_OR_RETURN(dir_, RequiredDir(dir_));
    return StopCluster(dir_);
  }

 private:
  std::string dir_;
};

}  // namespace

std::unique_ptr<Command> MakeUpCommand() {
  return std::make_unique<UpCommand>();
}
std::unique_ptr<Command> MakeDownCommand() {
  return std::make_unique<DownCommand>();
}

}  // namespace segue
