// D/cluster.json: a local cluster's settings and processes.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/runtime/file.h"
#include "tools/cluster/process.h"

namespace segue {

inline constexpr char kCoordinatorRole[] = "coordinator";
inline constexpr char kStorageRole[] = "storage";
inline constexpr char kNetworkRole[] = "network";

struct LocalNode {
  std::string name;
  std::string role;
  std::string dir;
  // Empty until it has first run.
  std::string address;
  // A network node's base URL.
  std::string http;
  // Where Prometheus scrapes it.
  std::string metrics;
  std::vector<std::string> disks;
  Process process;
  // What it was last started with, but for its addresses.
  std::vector<std::string> arguments;
};

struct LocalCluster {
  // NotFound if the folder holds no cluster.
  static absl::StatusOr<LocalCluster> Read(const std::string& dir);
  absl::Status Write() const;

  std::vector<LocalNode*> WithRole(const std::string& role);
  // Their addresses, with commas.
  std::string Coordinators() const;

  // Absolute.
  std::string dir;
  // The flags of `up`, by name without the dashes.
  std::map<std::string, std::string> settings;
  std::vector<LocalNode> nodes;
};

// Keeps other commands from starting or stopping the cluster's processes.
absl::StatusOr<File> LockCluster(const std::string& dir);

// The cluster's folder that was `given`, or else $SEGUE_DIR. Empty for none.
std::string DirOrUsual(const std::string& given);

}  // namespace segue
