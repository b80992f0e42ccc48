#include "tools/cluster/server_commands.h"

#include <sys/resource.h>

#include <iostream>
#include <tuple>

#include "common/log.h"
#include "common/status.h"
#include "tools/cli/interrupt.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/settings.h"

namespace segue {
namespace {

template <typename Server>
class ServerCommand : public Command {
 public:
  absl::Status Run() final {
    RETURN_IF_ERROR(ApplySettings(settings_, options_));
    CatchInterrupts();
    // Each HTTP viewer takes a descriptor, and the usual soft limit is 1,024.
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
      files.rlim_cur = files.rlim_max;
      setrlimit(RLIMIT_NOFILE, &files);
    }
    ASSIGN_OR_RETURN(const std::unique_ptr<Server> server,
                     Server::Start(options_));
    std::string addresses = server->address();
    if constexpr (requires { server->http_url(); }) {
      addresses += " " + server->http_url();
    }
    LogInfo("started", {{"name", options_.name}, {"address", addresses}});
    std::cout << "listening on " << addresses << std::endl;
    std::ignore = WaitUntil(Interrupted, absl::InfiniteDuration(),
                            absl::Milliseconds(50));
    LogInfo("stopping");
    return absl::OkStatus();
  }

 protected:
  std::vector<Flag> Flags(const std::string& role, std::vector<Flag> flags) {
    flags.push_back({"--name", &options_.name, "Unique in the cluster"});
    flags.push_back({"--listen", &options_.listen, "HOST:PORT for gRPC"});
    for (Flag& flag : SettingFlags(role, settings_)) {
      flags.push_back(std::move(flag));
    }
    return flags;
  }

  typename Server::Options options_;

 private:
  Settings settings_;
};

class CoordinatorCommand final : public ServerCommand<Coordinator> {
  Description Describe() override {
    return {
        "coordinator",
        "Run a coordinator",
        {"segue coordinator --dir state/coordinator --listen 127.0.0.1:7000"},
        Flags(kCoordinatorRole,
              {{"--dir", &options_.dir, "Where it keeps the catalog", true}})};
  }
};

class StorageNodeCommand final : public ServerCommand<StorageNode> {
  Description Describe() override {
    return {
        "storage-node",
        "Run a storage node",
        {"segue storage-node --dir state/storage --disk /mnt/a --disk /mnt/b"},
        Flags(kStorageRole,
              {{"--dir", &options_.dir, "Where it keeps its chunk index", true},
               {"--disk", &options_.disks,
                "A folder, file or block device; repeatable", true},
               {"--overwrite-disks", &options_.overwrite_disks,
                "Erase disks that hold other data"},
               {"--coordinator", &options_.coordinator, "Its HOST:PORT"}})};
  }
};

class NetworkNodeCommand final : public ServerCommand<NetworkNode> {
  Description Describe() override {
    return {"network-node",
            "Run a network node",
            {"segue network-node --coordinator 127.0.0.1:7000"},
            Flags(kNetworkRole,
                  {{"--http", &options_.http, "HOST:PORT for HTTP"},
                   {"--coordinator", &options_.coordinator, "Its HOST:PORT"}})};
  }
};

}  // namespace

std::unique_ptr<Command> MakeCoordinatorCommand() {
  return std::make_unique<CoordinatorCommand>();
}
std::unique_ptr<Command> MakeStorageNodeCommand() {
  return std::make_unique<StorageNodeCommand>();
}
std::unique_ptr<Command> MakeNetworkNodeCommand() {
  return std::make_unique<NetworkNodeCommand>();
}

}  // namespace segue
