// `segue coordinator`, `segue storage-node`, `segue network-node` and `segue
// ingest`.
#include <sys/resource.h>
#include <unistd.h>

#include <iostream>
#include <tuple>

#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/http/metrics_server.h"
#include "common/runtime/advertise.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/config_file.h"
#include "tools/cli/framework/flag_names.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/servers/commands.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/process_credentials.h"
#include "tools/cluster/settings.h"
#include "tools/ingest/ingest_server.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr absl::Duration kPollInterval = absl::Milliseconds(20);
// Shutdown takes milliseconds unless a disk hangs, so the process is killed
// after these times. Acknowledged writes are already durable.
constexpr int kShutdownSeconds = 10;
constexpr int kForcedShutdownSeconds = 3;

// Adds --config and --check to a server's command.
class ConfigurableCommand : public Command {
 public:
  Description Describe() final {
    Description description = DescribeKeys();
    for (Flag& flag : description.flags) {
      // The file may supply a required flag, so Run() checks those.
      if (std::exchange(flag.required, false)) flag.help += " (required)";
    }
    description.flags.push_back(
        {"--config", &config_,
         "A YAML file of these flags; those that are typed win"});
    description.flags.push_back(
        {"--check", &check_,
         "Check the settings and print them, without starting"});
    return description;
  }

  absl::Status Run() final {
    ConfigFile file;
    if (!config_.empty()) {
      ASSIGN_OR_RETURN(file, ReadConfig());
      file.ApplyTo(*this);
    }
    const Description keys = DescribeKeys();
    for (const Flag& flag : keys.flags) {
      if (!flag.required || Given(LongName(flag))) continue;
      return UsageError(absl::StrCat(
          LongName(flag), " is required",
          config_.empty() ? "" : ", as a flag or as a key in " + config_));
    }
    RETURN_IF_ERROR(file.AddLocation(Prepare()));
    if (!check_) return file.AddLocation(Serve());
    std::cout << FormatConfigSection(keys);
    return absl::OkStatus();
  }

  // Describes the command with only the flags that the file may set.
  virtual Description DescribeKeys() = 0;

 protected:
  // Checks the flags, and changes nothing outside this process.
  virtual absl::Status Prepare() = 0;
  virtual absl::Status Serve() = 0;

 private:
  absl::StatusOr<ConfigFile> ReadConfig() const;

  std::string config_;
  bool check_ = false;
};

template <typename Server>
class ServerCommand : public ConfigurableCommand {
 protected:
  absl::Status Prepare() final {
    RETURN_IF_ERROR(ApplyLogSettings(settings_));
    RETURN_IF_ERROR(ApplySettings(settings_, options_));
    if constexpr (requires { options_.etcd; }) {
      if (options_.dir.empty() && !options_.etcd.enabled()) {
        return UsageError("--dir is required, unless --etcd is given");
      }
    }
    ASSIGN_OR_RETURN(drain_time_,
                     ForFlag("--drain-time", ParseTime(drain_text_)));
    RETURN_IF_ERROR(CheckAddresses());
    return Secure();
  }

  absl::Status Serve() final {
    CatchInterrupts();
    LimitLifeAfterSecondInterrupt(kForcedShutdownSeconds);
    // Each HTTP viewer takes a descriptor, and the usual soft limit is 1,024.
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
      files.rlim_cur = files.rlim_max;
      setrlimit(RLIMIT_NOFILE, &files);
    }
    // An ingest process gives up its privileges as it starts, which would leave
    // out a thread that is already running.
    std::unique_ptr<CredentialsWatcher> watcher;
    if (!std::is_same_v<Server, IngestServer>) watcher = security_.Watch();
    ASSIGN_OR_RETURN(const std::unique_ptr<Server> server,
                     Server::Start(options_));
    if (watcher == nullptr) watcher = security_.Watch();
    std::string addresses = server->address();
    if constexpr (requires { server->http_url(); }) {
      addresses += " " + server->http_url();
    }
    std::unique_ptr<MetricsServer> metrics;
    if constexpr (kOwnMetricsPort) {
      if (!metrics_.empty()) {
        ASSIGN_OR_RETURN(metrics, MetricsServer::Start(metrics_, [&server] {
                           return server->Metrics();
                         }));
        addresses += " " + metrics->url();
      }
    }
    LogInfo("started", {{"name", options_.name}, {"address", addresses}});
    std::cout << "listening on " << addresses << std::endl;
    std::ignore = WaitUntil(Interrupted, absl::InfiniteDuration(),
                            absl::Milliseconds(50));
    if constexpr (kDrains) Drain(*server);
    LogInfo("stopping");
    if (Interrupts() < 2) alarm(kShutdownSeconds);
    return absl::OkStatus();
  }

  std::vector<Flag> Flags(const std::string& role, std::vector<Flag> flags) {
    flags.push_back({"--name", &options_.name, "Unique in the cluster"});
    flags.push_back({"--listen", &options_.listen, "HOST:PORT for gRPC"});
    flags.push_back({"--advertise", &options_.advertise,
                     "HOST or HOST:PORT by which others reach --listen, if "
                     "that differs"});
    if (kOwnMetricsPort) {
      flags.push_back({"--metrics", &metrics_,
                       "HOST:PORT for /metrics and /healthz over HTTP; without "
                       "it there are none"});
    }
    if (kDrains) {
      flags.push_back({"--drain-time", &drain_text_,
                       "The longest that it hands over its work after "
                       "SIGTERM; a second signal stops it at once"});
    }
    for (Flag& flag : security_.Flags(role)) flags.push_back(std::move(flag));
    for (Flag& flag : SettingFlags(role, settings_)) {
      flags.push_back(std::move(flag));
    }
    return flags;
  }

  typename Server::Options options_;

 private:
  // A coordinator has no work to hand over. It resigns as it shuts down.
  static constexpr bool kDrains = !std::is_same_v<Server, Coordinator>;

  // A network node serves its metrics on its main HTTP port.
  static constexpr bool kOwnMetricsPort = !std::is_same_v<Server, NetworkNode>;

  // The servers check these too, but only once they have opened their disks.
  absl::Status CheckAddresses() const {
    const std::string& advertise = options_.advertise;
    RETURN_IF_ERROR(
        ForFlag("--listen", ParseListenAddress(options_.listen)).status());
    RETURN_IF_ERROR(
        ForFlag("--advertise", AdvertisedAddress(options_.listen, advertise))
            .status());
    if (!metrics_.empty()) {
      RETURN_IF_ERROR(
          ForFlag("--metrics", ParseListenAddress(metrics_)).status());
    }
    if constexpr (requires { options_.coordinator; }) {
      for (const auto one : absl::StrSplit(options_.coordinator, ',')) {
        RETURN_IF_ERROR(
            ForFlag("--coordinator", ParseListenAddress(one)).status());
      }
    }
    if constexpr (requires { options_.http; }) {
      RETURN_IF_ERROR(
          ForFlag("--http", ParseListenAddress(options_.http)).status());
      RETURN_IF_ERROR(
          ForFlag("--public-url", AdvertisedUrl("http://" + options_.http,
                                                options_.public_url, advertise))
              .status());
    }
    return absl::OkStatus();
  }

  absl::Status Secure() {
    ASSIGN_OR_RETURN(const std::string advertised,
                     AdvertisedAddress(options_.listen, options_.advertise));
    std::string dir;
    if constexpr (requires { options_.dir; }) dir = options_.dir;
    RETURN_IF_ERROR(security_.Apply(advertised, dir));
    if constexpr (requires { options_.http; }) {
      RETURN_IF_ERROR(ServerSecurity::CheckListen("--http", options_.http));
    }
    return ServerSecurity::CheckListen("--listen", options_.listen);
  }

  void Drain(Server& server) const {
    LogInfo("draining", {{"limit", FormatTime(drain_time_)}});
    if constexpr (requires { server.Leave(); }) {
      server.Leave();
    } else {
      server.Leave(drain_time_);
    }
    const absl::Time deadline = MonotonicNow() + drain_time_;
    while (Interrupts() < 2 && !server.Drained()) {
      if (MonotonicNow() >= deadline) {
        return LogWarning("still busy at the end of --drain-time");
      }
      absl::SleepFor(kPollInterval);
    }
  }

  Settings settings_;
  ServerSecurity security_;
  std::string metrics_;
  std::string drain_text_ = "20s";
  absl::Duration drain_time_;
};

class CoordinatorCommand final : public ServerCommand<Coordinator> {
 public:
  Description DescribeKeys() override {
    return {
        "coordinator",
        "Run a coordinator",
        {"segue coordinator --dir state/coordinator --listen 127.0.0.1:7000"},
        Flags(kCoordinatorRole,
              {{"--dir", &options_.dir,
                "Where it keeps the catalog (required without --etcd)"}})};
  }
};

class StorageNodeCommand final : public ServerCommand<StorageNode> {
 public:
  Description DescribeKeys() override {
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
               {"--coordinator", &options_.coordinator,
                "Its HOST:PORT; several with commas"}})};
  }
};

class NetworkNodeCommand final : public ServerCommand<NetworkNode> {
 public:
  Description DescribeKeys() override {
    return {"network-node",
            "Run a network node",
            {"segue network-node --coordinator 127.0.0.1:7000"},
            Flags(kNetworkRole,
                  {{"--http", &options_.http, "HOST:PORT for HTTP"},
                   {"--public-url", &options_.public_url,
                    "The base URL by which viewers reach --http, if that "
                    "differs"},
                   {"--coordinator", &options_.coordinator,
                    "Its HOST:PORT; several with commas"}})};
  }
};

class IngestCommand final : public ServerCommand<IngestServer> {
 public:
  Description DescribeKeys() override {
    return {"ingest",
            "Run an ingest process, which takes uploads over HTTP",
            {"segue ingest --dir state/ingest --coordinator 127.0.0.1:7000"},
            Flags(kIngestRole,
                  {{"--dir", &options_.dir,
                    "Where it keeps uploads until they are stored", true},
                   {"--key-dir", &options_.key_dir,
                    "Without --credentials, the folder of upload.key, which it "
                    "makes if need be; by default --dir"},
                   {"--coordinator", &options_.coordinator,
                    "Its HOST:PORT; several with commas"}})};
  }
};

absl::StatusOr<ConfigFile> ConfigurableCommand::ReadConfig() const {
  // One file configures all the servers, and each checks all of it.
  CoordinatorCommand coordinator;
  StorageNodeCommand storage;
  NetworkNodeCommand network;
  IngestCommand ingest;
  absl::StatusOr<ConfigFile> file = ConfigFile::Read(
      config_, {coordinator.DescribeKeys(), storage.DescribeKeys(),
                network.DescribeKeys(), ingest.DescribeKeys()});
  return file.ok() ? file : UsageError(file.status().message());
}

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
std::unique_ptr<Command> MakeIngestCommand() {
  return std::make_unique<IngestCommand>();
}

std::string ServerNamedBy(const std::string& program) {
  const std::string name = program.substr(program.rfind('/') + 1);
  for (const char* server :
       {"coordinator", "storage-node", "network-node", "ingest"}) {
    if (name == absl::StrCat("segue-", server)) return server;
  }
  return "";
}

}  // namespace segue
