// Steps that the tests of failures and of recovery share.
#pragma once

#include <csignal>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>

#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"

namespace segue {

// About a dozen blocks.
inline const std::string& Sample(int look = 0) {
  static auto& made = *new std::map<int, std::string>;
  std::string& path = made[look];
  if (path.empty()) {
    path = MakeClip("sample.mp4", {.seconds = 3,
                                   .look = look,
                                   .size = "480x270",
                                   .options = "-qp 4 -preset ultrafast"});
  }
  return path;
}

inline std::string Get(const TestCluster& cluster, const std::string& name) {
  return cluster.Must({"get", name, "-o", "-"});
}

inline bool BecomesHealthy(const TestCluster& cluster) {
  return Eventually([&] { return cluster.Json({"status"})["healthy"]; });
}

inline int64_t UsedBytes(const TestCluster& cluster) {
  int64_t used = 0;
  const nlohmann::json status = cluster.Json({"status"});
  for (const nlohmann::json& disk : status["disks"])
    used += int64_t{disk["used_bytes"]};
  return used;
}

inline void Wipe(const TestCluster& cluster, const std::string& node) {
  cluster.Signal(node, SIGKILL);
  std::filesystem::remove_all(std::string(cluster.Node(node)["dir"]));
}

}  // namespace segue
