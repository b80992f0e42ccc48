// The file cluster.json in a local cluster's folder, which records the
// cluster's settings and processes.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"
#include "tools/system/process.h"

namespace segue {

inline constexpr char kCoordinatorRole[] = "coordinator";
inline constexpr char kStorageRole[] = "storage";
inline constexpr char kNetworkRole[] = "network";
inline constexpr char kIngestRole[] = "ingest";

struct LocalNode {
  std::string name;
  std::string role;
  std::string dir;
  // The gRPC address. Empty until the node has first run.
  std::string address;
  // A network node's base URL.
  std::string http;
  // The URL that Prometheus scrapes.
  std::string metrics;
  std::vector<std::string> disks;
  Process process;
  // The arguments that it was last started with, except its own addresses.
  std::vector<std::string> arguments;
};

struct LocalCluster {
  // NotFound if the folder holds no cluster.
  static absl::StatusOr<LocalCluster> Read(const std::string& dir);
  absl::Status Write() const;

  std::vector<LocalNode*> WithRole(const std::string& role);
  // The coordinators' addresses, separated by commas.
  std::string Coordinators() const;

  // An absolute path.
  std::string dir;
  // The flags of `up`, by name without the dashes.
  std::map<std::string, std::string> settings;
  // Includes the ingest process, which the file lists apart.
  std::vector<LocalNode> nodes;
};

// Keeps other commands from starting or stopping the cluster's processes.
absl::StatusOr<File> LockCluster(const std::string& dir);

// Returns `given`, or $SEGUE_DIR if that is empty. Empty if neither is set.
std::string DirOrUsual(const std::string& given);

}  // namespace segue
