#include "tools/cluster/cluster_file.h"

#include <fcntl.h>

#include <cstdlib>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

using Json = nlohmann::ordered_json;

// A program that knows nothing of etcd would start each coordinator on an empty
// catalog of its own, so it must refuse a cluster that uses it.
int VersionFor(const Json& settings) {
  return settings.value("etcd", "").empty() ? 1 : 2;
}

LocalCluster FromJson(const Json& json, const std::string& dir) {
  // Paths inside the folder follow it if it is moved.
  const std::string written_in = json.at("dir");
  const auto here = [&](const std::string& path) {
    return absl::StartsWith(path, written_in + "/")
               ? dir + path.substr(written_in.size())
               : path;
  };
  LocalCluster cluster{.dir = dir};
  for (const auto& [name, value] : json.at("settings").items()) {
    cluster.settings[name] = value;
  }
  Json entries = json.at("nodes");
  for (const Json& entry : json.value("ingest", Json::array()))
    entries.push_back(entry);
  for (const Json& entry : entries) {
    LocalNode& node = cluster.nodes.emplace_back(
        LocalNode{.name = entry.at("name"),
                  .role = entry.at("role"),
                  .dir = here(entry.at("dir")),
                  .address = entry.at("address"),
                  .http = entry.value("http", ""),
                  .metrics = entry.value("metrics", ""),
                  .arguments = entry.at("arguments")});
    for (const Json& disk : entry.at("disks")) node.disks.push_back(here(disk));
    // The processes of the folder that this was copied from are not its own.
    if (written_in == dir || !std::filesystem::exists(written_in)) {
      node.process = {entry.at("pid"), entry.at("started")};
    }
  }
  return cluster;
}

}  // namespace

absl::StatusOr<LocalCluster> LocalCluster::Read(const std::string& dir) {
  const std::string path = absl::StrCat(dir, "/cluster.json");
  const absl::StatusOr<std::string> text = ReadFile(path);
  if (absl::IsNotFound(text.status())) {
    return absl::NotFoundError(absl::StrCat(
        dir, " holds no cluster; start one with `segue up --dir ", dir, "`"));
  }
  RETURN_IF_ERROR(text.status());
  try {
    const Json json = Json::parse(*text);
    if (json.at("version") >
        VersionFor(json.value("settings", Json::object()))) {
      return absl::FailedPreconditionError(
          absl::StrCat(path, " has format version ", json.at("version").dump(),
                       ", newer than this Segue reads; upgrade Segue"));
    }
    return FromJson(json, std::filesystem::canonical(dir));
  } catch (const std::exception& error) {
    return absl::DataLossError(
        absl::StrCat(path, " is damaged: ", error.what()));
  }
}

absl::Status LocalCluster::Write() const {
  Json json = {{"version", VersionFor(settings)}, {"dir", dir},
               {"http", Json::array()},           {"nodes", Json::array()},
               {"ingest", Json::array()},         {"settings", settings}};
  for (const LocalNode& node : nodes) {
    Json entry = {{"name", node.name},       {"role", node.role},
                  {"pid", node.process.pid}, {"address", node.address},
                  {"dir", node.dir},         {"disks", node.disks}};
    if (!node.http.empty()) {
      json["http"].push_back(node.http);
      entry["http"] = node.http;
    }
    entry["metrics"] = node.metrics;
    entry["started"] = node.process.started;
    entry["arguments"] = node.arguments;
    // Older releases would try to start every entry of `nodes`.
    json[node.role == kIngestRole ? "ingest" : "nodes"].push_back(
        std::move(entry));
  }
  try {
    return ReplaceFile(dir + "/cluster.json", json.dump(2) + "\n");
  } catch (const Json::exception&) {
    return absl::InvalidArgumentError("the cluster's paths must be UTF-8");
  }
}

std::vector<LocalNode*> LocalCluster::WithRole(const std::string& role) {
  std::vector<LocalNode*> found;
  for (LocalNode& node : nodes) {
    if (node.role == role) found.push_back(&node);
  }
  return found;
}

std::string LocalCluster::Coordinators() const {
  std::string addresses;
  for (const LocalNode& node : nodes) {
    if (node.role != kCoordinatorRole) continue;
    absl::StrAppend(&addresses, addresses.empty() ? "" : ",", node.address);
  }
  return addresses;
}

absl::StatusOr<File> LockCluster(const std::string& dir) {
  ASSIGN_OR_RETURN(File folder, File::Open(dir, O_RDONLY | O_DIRECTORY));
  RETURN_IF_ERROR(Annotate(
      WaitUntil([&folder] { return folder.TryLock(); }, absl::Minutes(1)),
      absl::StrCat("waiting for another command that is changing ", dir)));
  return folder;
}

std::string DirOrUsual(const std::string& given) {
  const char* usual = std::getenv("SEGUE_DIR");
  return given.empty() && usual != nullptr ? usual : given;
}

}  // namespace segue
