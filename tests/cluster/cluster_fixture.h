// Real clusters for tests: real processes, driven through the `segue` command.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "tools/system/subprocess.h"

namespace segue {

// The path of the command under test.
std::string SeguePath();

// Runs `segue` with exactly these arguments.
ProcessResult RunSegue(const std::vector<std::string>& arguments);

// Polls until the condition holds. False if it does not within `limit`.
bool Eventually(const std::function<bool()>& condition,
                absl::Duration limit = absl::Seconds(60));

// A cluster in a folder of its own, on free ports. The destructor stops and
// deletes it.
class TestCluster {
 public:
  // `flags` are for `segue up`, split at spaces. Unless they say otherwise: 2
  // nodes of 2 disks without delay, and 1 network node. Stops the test program
  // if the cluster does not start.
  explicit TestCluster(const std::string& flags = "");
  ~TestCluster();

  const std::string& dir() const { return dir_; }

  // Runs a subcommand, adding --dir: Run({"put", path, "--name", "talk"}).
  ProcessResult Run(std::vector<std::string> arguments) const;
  // The same; fails the test unless it succeeds, and returns its output.
  std::string Must(const std::vector<std::string>& arguments) const;
  // The same with --json.
  nlohmann::json Json(std::vector<std::string> arguments) const;
  // Runs `segue up` again, which restarts the nodes that have died.
  void Up(const std::string& flags = "") const;

  // The entry in cluster.json of "storage-0", "network-0" or "coordinator-0".
  nlohmann::json Node(const std::string& name) const;
  // "http://127.0.0.1:PORT"
  std::string HttpUrl(int network_node = 0) const;
  // For SIGKILL, it waits until the process has gone.
  void Signal(const std::string& name, int signal) const;

 private:
  std::string dir_;
};

}  // namespace segue
