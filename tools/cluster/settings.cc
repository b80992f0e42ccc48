#include "tools/cluster/settings.h"

#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cluster/cluster_file.h"

namespace segue {
namespace {

struct Setting {
  std::string name;
  std::string roles;
  std::string default_value;
  std::string help;
};

const std::vector<Setting>& AllSettings() {
  static const std::vector<Setting>& all = *[] {
    auto* settings = new std::vector<Setting>{
        {"disk-model", "coordinator storage", "none",
         "reddy, barracuda, deskstar, hdd, nvme, a drive file, or none for no "
         "delay. "
         "`up` without --disk uses reddy"},
        {"block-size", "coordinator storage", "256KiB",
         "A multiple of 64KiB; it cannot be changed later"},
        {"disk-size", "storage", "1GiB", "Of each data file that is made"},
        {"policy", "coordinator", "segue", absl::StrJoin(PolicyNames(), ", ")},
        {"survive", "coordinator", "none",
         "none, disk or node: the loss to keep disk time in reserve for"},
        {"repair-after", "coordinator", "30s",
         "How long a disk may be out before its copies are made anew"},
        {"scrub-share", "coordinator", "1%",
         "Of each disk's time, for the background scrub"},
        {"log-format", "coordinator storage network ingest", "text",
         "text, which is key=value pairs, or json"},
        {"log-level", "coordinator storage network ingest", "info",
         "The least that is logged: info, warning or error"},
        {"cache-mb", "network", "64",
         "Each network node's cache; with 0, every block is read for its "
         "viewer"},
        {"max-viewers", "network", "10000", "On each network node"},
        {"buffer-mb", "network", "",
         "Each network node's memory for viewers; by default half of the "
         "machine's"},
        {"index-mb", "network", "",
         "Each network node's memory for clips' indexes; by default an eighth "
         "of the machine's"},
        {"network-rate", "storage network", "",
         "Each node's link speed, such as 10Gbps; by default its interface's"},
        {"cors-origin", "network", "",
         "Origins whose pages may use the HTTP routes, with commas, or *"},
        {"max-upload-size", "ingest", "100GiB", "Of one file sent over HTTP"},
        {"max-uploads", "ingest", "100",
         "Unfinished jobs: being sent, queued or packaged"},
        {"max-upload-connections", "ingest", "16",
         "Requests that send a file at one time"},
        {"upload-expiry", "ingest", "6h",
         "How long an unfinished upload is kept after its last bytes"},
        {"scratch-size", "ingest", "500GiB",
         "The most that uploads and their packaging may take on disk"},
        {"scratch-reserve", "ingest", "256MiB",
         "What uploads must leave free on that file system"},
        {"packaging-jobs", "ingest", "2",
         "Uploads that are packaged at one time"},
        {"packaging-time", "ingest", "6h",
         "The longest that packaging and storing one upload may take"},
        {"packaging-priority", "ingest", "idle",
         "idle, to use only spare processor and disk time, or normal"},
        {"packaging-sandbox", "ingest", "on",
         "on or off: whether FFmpeg is kept to its job's folder and the "
         "system's programs"},
        {"remembered-jobs", "ingest", "1000",
         "Finished jobs whose outcome can still be read"},
    };
    for (const etcd::Flag& flag : etcd::Flags()) {
      settings->push_back({flag.name, kCoordinatorRole, flag.usual, flag.help});
    }
    for (const PolicySetting& setting : PolicySettings()) {
      settings->push_back({setting.name, kCoordinatorRole, "", setting.help});
    }
    return settings;
  }();
  return all;
}

template <typename Parser>
auto Parse(const Settings& settings, const std::string& name, Parser parse) {
  return ForFlag("--" + name, parse(ValueOf(settings, name)));
}

// These two return nothing for a setting that is left to the machine.
absl::StatusOr<std::optional<int64_t>> ParseMemory(const Settings& settings,
                                                   const std::string& name) {
  if (ValueOf(settings, name).empty()) return std::optional<int64_t>();
  ASSIGN_OR_RETURN(const double megabytes, Parse(settings, name, ParseNumber));
  if (megabytes < 1 || megabytes > 1e7) {
    return UsageError(absl::StrCat("--", name, " is from 1 to 10,000,000"));
  }
  return std::optional(static_cast<int64_t>(megabytes * (1 << 20)));
}

absl::StatusOr<std::optional<double>> ParseLinkRate(const Settings& settings) {
  if (ValueOf(settings, "network-rate").empty()) return std::optional<double>();
  ASSIGN_OR_RETURN(const double rate,
                   Parse(settings, "network-rate", ParseBytesPerSecond));
  return std::optional(rate);
}

}  // namespace

std::string ValueOf(const Settings& settings, const std::string& name) {
  const auto given = settings.find(name);
  if (given != settings.end() && !given->second.empty()) return given->second;
  for (const Setting& setting : AllSettings()) {
    if (setting.name == name) return setting.default_value;
  }
  return "";
}

absl::StatusOr<int64_t> ParseBlockSize(const std::string& text) {
  ASSIGN_OR_RETURN(const int64_t bytes,
                   ForFlag("--block-size", ParseBytes(text)));
  if (bytes > 0 && bytes % kPageBytes == 0 && bytes <= (16 << 20)) return bytes;
  return UsageError("--block-size must be a multiple of 64KiB, up to 16MiB");
}

std::vector<Flag> SettingFlags(const std::string& role, Settings& settings) {
  std::vector<Flag> flags;
  for (const Setting& setting : AllSettings()) {
    if (!absl::StrContains(setting.roles, role)) continue;
    const bool show_default =
        !setting.default_value.empty() && setting.name != "disk-model";
    flags.push_back({"--" + setting.name, &settings[setting.name],
                     show_default ? absl::StrCat(setting.help, " [",
                                                 setting.default_value, "]")
                                  : setting.help});
  }
  return flags;
}

std::vector<std::string> SettingArguments(const std::string& role,
                                          const Settings& settings) {
  std::vector<std::string> arguments;
  for (const Setting& setting : AllSettings()) {
    const auto given = settings.find(setting.name);
    if (absl::StrContains(setting.roles, role) && given != settings.end() &&
        !given->second.empty()) {
      arguments.push_back(absl::StrCat("--", setting.name, "=", given->second));
    }
  }
  return arguments;
}

absl::Status ApplyLogSettings(const Settings& settings) {
  for (const auto& [name, set] :
       {std::pair("log-format", &SetLogFormat), {"log-level", &SetLogLevel}}) {
    if (const absl::Status done = set(ValueOf(settings, name)); !done.ok()) {
      return UsageError(absl::StrCat("--", name, ": ", done.message()));
    }
  }
  return absl::OkStatus();
}

absl::Status ApplySettings(const Settings& settings,
                           Coordinator::Options& options) {
  const absl::StatusOr<etcd::Options> store = etcd::ParseOptions(settings);
  if (!store.ok()) return UsageError(store.status().message());
  options.etcd = *store;
  PolicyOptions& policy = options.policy;
  policy.name = ValueOf(settings, "policy");
  ASSIGN_OR_RETURN(policy.disk_model,
                   Parse(settings, "disk-model", LoadDiskModel));
  ASSIGN_OR_RETURN(policy.block_bytes,
                   ParseBlockSize(ValueOf(settings, "block-size")));
  const std::map<std::string, Survive> losses = {{"none", Survive::kNone},
                                                 {"disk", Survive::kDisk},
                                                 {"node", Survive::kNode}};
  const auto loss = losses.find(ValueOf(settings, "survive"));
  if (loss == losses.end())
    return UsageError("--survive is none, disk or node");
  policy.survive = loss->second;
  for (const PolicySetting& setting : PolicySettings()) {
    const std::string value = ValueOf(settings, setting.name);
    if (!value.empty()) policy.settings[setting.name] = value;
  }
  if (const auto made = MakePolicy(policy); !made.ok()) {
    return absl::IsInvalidArgument(made.status())
               ? UsageError(made.status().message())
               : made.status();
  }
  ASSIGN_OR_RETURN(options.repair_after,
                   Parse(settings, "repair-after", ParseTime));
  ASSIGN_OR_RETURN(options.scrub_share,
                   Parse(settings, "scrub-share", ParseNumber));
  if (options.scrub_share > 1)
    return UsageError("--scrub-share is at most 100%");
  return absl::OkStatus();
}

absl::Status ApplySettings(const Settings& settings,
                           StorageNode::Options& options) {
  ASSIGN_OR_RETURN(options.disk_model,
                   Parse(settings, "disk-model", LoadDiskModel));
  ASSIGN_OR_RETURN(options.block_bytes,
                   ParseBlockSize(ValueOf(settings, "block-size")));
  ASSIGN_OR_RETURN(options.disk_bytes,
                   Parse(settings, "disk-size", ParseBytes));
  if (options.disk_bytes < (1 << 20))
    return UsageError("--disk-size is under 1MiB");
  ASSIGN_OR_RETURN(options.link_bytes_per_second, ParseLinkRate(settings));
  return absl::OkStatus();
}

absl::Status ApplySettings(const Settings& settings,
                           NetworkNode::Options& options) {
  ASSIGN_OR_RETURN(const double megabytes,
                   Parse(settings, "cache-mb", ParseNumber));
  ASSIGN_OR_RETURN(const double viewers,
                   Parse(settings, "max-viewers", ParseNumber));
  if (megabytes > 1e7) return UsageError("--cache-mb is at most 10,000,000");
  if (viewers < 1 || viewers > 1e7) {
    return UsageError("--max-viewers is from 1 to 10,000,000");
  }
  options.cache_bytes = static_cast<int64_t>(megabytes * (1 << 20));
  options.max_viewers = static_cast<int64_t>(viewers);
  ASSIGN_OR_RETURN(options.buffer_bytes, ParseMemory(settings, "buffer-mb"));
  ASSIGN_OR_RETURN(options.index_bytes, ParseMemory(settings, "index-mb"));
  ASSIGN_OR_RETURN(options.link_bytes_per_second, ParseLinkRate(settings));
  options.cors_origins =
      absl::StrSplit(ValueOf(settings, "cors-origin"), ',', absl::SkipEmpty());
  return absl::OkStatus();
}

}  // namespace segue
