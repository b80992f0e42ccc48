#include "tests/cluster/cluster_fixture.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/runtime/status.h"
#include "tools/system/process.h"

namespace segue {
namespace {

std::vector<std::string> UpArguments(const std::string& flags) {
  return absl::StrSplit("up --detach " + flags, ' ', absl::SkipEmpty());
}

}  // namespace

std::string SeguePath() {
  // Under Bazel, or run by hand from the project's root.
  return std::filesystem::absolute(std::filesystem::exists("tools/segue")
                                       ? "tools/segue"
                                       : "bazel-bin/tools/segue");
}

ProcessResult RunSegue(const std::vector<std::string>& arguments) {
  std::vector<std::string> argv = {SeguePath()};
  argv.insert(argv.end(), arguments.begin(), arguments.end());
  const absl::StatusOr<ProcessResult> result = RunProcess(argv);
  SEGUE_CHECK(result.ok());
  return *result;
}

bool Eventually(const std::function<bool()>& condition, absl::Duration limit) {
  const absl::Time deadline = absl::Now() + limit;
  while (!condition()) {
    if (absl::Now() > deadline) return false;
    absl::SleepFor(absl::Milliseconds(50));
  }
  return true;
}

TestCluster::TestCluster(const std::string& flags)
    : dir_(testing::TempDir() + "cluster-XXXXXX") {
  SEGUE_CHECK(mkdtemp(dir_.data()) != nullptr);
  std::string all = flags;
  for (const auto& [flag, value] : {std::pair("--port ", "0"),
                                    {"--nodes ", "2"},
                                    {"--disks-per-node ", "2"},
                                    {"--network-nodes ", "1"},
                                    {"--disk-model ", "none"},
                                    {"--disk-size ", "128MiB"},
                                    // Other tests may leave no idle time.
                                    {"--packaging-priority ", "normal"}}) {
    const bool real_disks = absl::StrContains(flags, "--disk ") &&
                            absl::StrContains(flag, "per-node");
    if (!absl::StrContains(flags, flag) && !real_disks) {
      absl::StrAppend(&all, " ", flag, value);
    }
  }
  const ProcessResult up = Run(UpArguments(all));
  std::cerr << up.errors;
  SEGUE_CHECK(up.exit_code == 0);
}

TestCluster::~TestCluster() {
  Run({"down"});
  for (const auto& entry : std::filesystem::directory_iterator(dir_)) {
    std::ifstream file(entry.path() / "log");
    const std::string log(std::istreambuf_iterator<char>(file), {});
    // A server that broke an invariant may have been replaced unnoticed.
    for (const char* mark :
         {"invariant failed", "Sanitizer", "runtime error"}) {
      EXPECT_FALSE(absl::StrContains(log, mark)) << entry.path();
    }
    if (testing::Test::HasFailure() && !log.empty()) {
      std::cerr << "--- " << entry.path().filename().string() << "\n"
                << log.substr(log.size() - std::min<size_t>(log.size(), 8000));
    }
  }
  std::filesystem::remove_all(dir_);
}

ProcessResult TestCluster::Run(std::vector<std::string> arguments) const {
  arguments.insert(arguments.end(), {"--dir", dir_});
  return RunSegue(arguments);
}

std::string TestCluster::Must(const std::vector<std::string>& arguments) const {
  const ProcessResult result = Run(arguments);
  EXPECT_EQ(result.exit_code, 0)
      << absl::StrJoin(arguments, " ") << ": " << result.errors;
  return result.output;
}

nlohmann::json TestCluster::Json(std::vector<std::string> arguments) const {
  arguments.emplace_back("--json");
  return nlohmann::json::parse(Must(arguments));
}

void TestCluster::Up(const std::string& flags) const {
  Must(UpArguments(flags));
}

nlohmann::json TestCluster::Node(const std::string& name) const {
  const auto cluster =
      nlohmann::json::parse(std::ifstream(dir_ + "/cluster.json"));
  for (const char* list : {"nodes", "ingest"}) {
    for (const nlohmann::json& node : cluster[list]) {
      if (node["name"] == name) return node;
    }
  }
  return nullptr;
}

std::string TestCluster::HttpUrl(int network_node) const {
  return Node(absl::StrCat("network-", network_node))["http"];
}

void TestCluster::Signal(const std::string& name, int signal) const {
  const nlohmann::json node = Node(name);
  const Process process{node["pid"], node["started"]};
  process.Signal(signal);
  if (signal == SIGKILL) {
    EXPECT_TRUE(Eventually([&process] { return !process.IsRunning(); }));
  }
}

}  // namespace segue
