// Metrics, alerts and logs, as Prometheus and an operator see them.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>
#include <optional>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/cluster/monitoring/background.h"
#include "tests/coordinator/ha/etcd_fixture.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using Json = nlohmann::json;
using testing::HasSubstr;

std::string Must(const std::vector<std::string>& argv) {
  const absl::StatusOr<ProcessResult> result = RunProcess(argv);
  if (result.ok() && result->exit_code == 0) return result->output;
  ADD_FAILURE() << absl::StrJoin(argv, " ") << ": "
                << (result.ok() ? result->output + result->errors
                                : result.status().ToString());
  return "";
}

std::string Curl(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   {"curl", "--silent", "--noproxy", "*", "--max-time", "20"});
  return RunProcess(arguments)->output;
}

Json Nodes(const TestCluster& cluster) {
  Json nodes = Json::parse(ReadMedia(cluster.dir() + "/cluster.json"))["nodes"];
  nodes.push_back(cluster.Node("ingest-0"));
  return nodes;
}

// A monitor's credentials, if the cluster is secured.
struct Monitor {
  explicit Monitor(const TestCluster& cluster) : cluster(cluster) {
    if (!std::filesystem::exists(authority)) return;
    token = cluster.Must({"token", "--monitor"});
    absl::StripAsciiWhitespace(&token);
  }

  std::string Page(const std::string& node) const {
    std::vector<std::string> arguments = {cluster.Node(node)["metrics"]};
    if (!token.empty()) {
      arguments.insert(arguments.end(), {"--cacert", authority, "--header",
                                         "Authorization: Bearer " + token});
    }
    return Curl(arguments);
  }

  // Of the node's samples whose lines begin so; -1 if there are none.
  double Sum(const std::string& node, const std::string& start) const {
    std::optional<double> sum;
    for (const auto line : absl::StrSplit(Page(node), '\n')) {
      if (!absl::StartsWith(line, start)) continue;
      sum = sum.value_or(0) +
            std::stod(std::string(line.substr(line.rfind(' '))));
    }
    return sum.value_or(-1);
  }

  const TestCluster& cluster;
  const std::string authority = cluster.dir() + "/credentials/authority/ca.pem";
  std::string token;
};

// With the example configuration, changed only as its comments say.
class Prometheus {
 public:
  explicit Prometheus(const Monitor& monitor) {
    const std::string folder = SamplePath("prometheus");
    std::filesystem::create_directory(folder);
    const auto write = [&folder](const char* name, const std::string& text) {
      std::filesystem::rename(WriteMedia(name, text), folder + "/" + name);
    };
    std::string config = absl::StrReplaceAll(
        ReadMedia("monitoring/prometheus.yml"), {{": 5s", ": 1s"}});
    if (!monitor.token.empty()) {
      absl::StrReplaceAll(
          {{"#scheme", "scheme"}, {"#tls", "tls"}, {"#auth", "auth"}}, &config);
      write("token", monitor.token);
      write("ca.pem", ReadMedia(monitor.authority));
    }
    Json targets;
    for (const Json& node : Nodes(monitor.cluster)) {
      const std::vector<std::string> url =
          absl::StrSplit(node["metrics"].get<std::string>(), '/');
      targets.push_back(url.at(2));
    }
    write("targets.yml", Json::array({{{"targets", targets}}}).dump());
    write("alerts.yml", ReadMedia("monitoring/alerts.yml"));
    write("prometheus.yml", config);
    process_.emplace(std::vector<std::string>{
        "prometheus", "--config.file=" + folder + "/prometheus.yml",
        "--storage.tsdb.path=" + folder + "/data",
        "--web.listen-address=127.0.0.1:0"});
  }

  // Whether the query comes to have that many results.
  testing::AssertionResult Finds(const std::string& query, size_t count) const {
    std::string answer;
    if (Eventually([&] {
          answer = Ask(query);
          Json json = Json::parse(answer, nullptr, false);
          return json.is_object() && json["data"]["result"].size() == count;
        })) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << answer << "\n" << process_->log();
  }

 private:
  std::string Ask(const std::string& query) const {
    const std::vector<std::string> parts = absl::StrSplit(
        process_->log(), absl::MaxSplits("\"Listening on\" address=", 1));
    if (parts.size() < 2) return "";
    return Curl({"--data-urlencode", "query=" + query,
                 parts[1].substr(0, parts[1].find('\n')) + "/api/v1/query"});
  }

  std::optional<Background> process_;
};

// The words that look like the names of our metrics.
std::set<std::string> MetricsIn(const std::string& text) {
  std::set<std::string> names;
  for (absl::string_view word :
       absl::StrSplit(text, absl::ByAnyChar(" \n`(){}[],|"))) {
    if (absl::StartsWith(word, "segue_") ||
        absl::StartsWith(word, "process_")) {
      for (const char* part : {"_bucket", "_sum", "_count"}) {
        absl::ConsumeSuffix(&word, part);
      }
      names.emplace(word);
    }
  }
  return names;
}

// The lines of a node's JSON log that have the event.
std::vector<Json> Events(const TestCluster& cluster, const std::string& node,
                         const std::string& event) {
  std::vector<Json> found;
  for (const auto line :
       absl::StrSplit(ReadMedia(cluster.dir() + "/" + node + "/log"), '\n',
                      absl::SkipEmpty())) {
    Json json = Json::parse(line);
    if (json["event"] == event) found.push_back(std::move(json));
  }
  return found;
}

TEST(Alerts, PassPromtoolAndAreEachExplained) {
  Must({"promtool", "check", "config", "monitoring/prometheus.yml"});
  Must({"promtool", "check", "rules", "monitoring/alerts.yml"});
  Must({"promtool", "test", "rules", "monitoring/alerts_test.yml"});
  int alerts = 0;
  for (absl::string_view line :
       absl::StrSplit(ReadMedia("monitoring/alerts.yml"), '\n')) {
    if (!absl::ConsumePrefix(&line, "      - alert: ")) continue;
    ++alerts;
    EXPECT_THAT(ReadMedia("docs/reference/monitoring.md"),
                HasSubstr(std::string(line)));
    EXPECT_THAT(ReadMedia("monitoring/alerts_test.yml"),
                HasSubstr(std::string(line)));
  }
  EXPECT_GT(alerts, 0);
}

TEST(Metrics, EveryRoleOfASecuredClusterIsScrapedAndDocumented) {
  const TestEtcd etcd;
  const TestCluster cluster(
      "--secure --coordinators 2 --etcd-lease 60 --etcd " + etcd.urls());
  const Monitor monitor(cluster);
  const Prometheus prometheus(monitor);
  EXPECT_TRUE(prometheus.Finds("up == 1", Nodes(cluster).size()));
  EXPECT_TRUE(prometheus.Finds("segue_leader == 0", 1));
  EXPECT_TRUE(prometheus.Finds("segue_cluster_standbys == 1", 1));

  std::set<std::string> served;
  for (const Json& node : Nodes(cluster)) {
    const std::string page = monitor.Page(node["name"]);
    EXPECT_THAT(page, HasSubstr("segue_info{role=" + node["role"].dump() +
                                ",node=" + node["name"].dump()));
    Must({"sh", "-c", R"(promtool check metrics < "$0")",
          WriteMedia("page.txt", page)});
    served.merge(MetricsIn(page));
    const std::string url = node["metrics"];
    EXPECT_THAT(Curl({"--cacert", monitor.authority, "--include", url}),
                testing::StartsWith("HTTP/1.1 401"));
    EXPECT_EQ(Curl({"--cacert", monitor.authority,
                    absl::StrReplaceAll(url, {{"metrics", "healthz"}})}),
              "ok\n");
  }
  EXPECT_THAT(MetricsIn(ReadMedia("monitoring/alerts.yml")),
              testing::IsSubsetOf(served));
  EXPECT_THAT(MetricsIn(ReadMedia("docs/reference/monitoring.md")),
              testing::ContainerEq(served));

  const std::string leader = cluster.Json({"status"})["leader"];
  const std::string standby =
      leader == "coordinator-0" ? "coordinator-1" : "coordinator-0";
  EXPECT_EQ(monitor.Sum(standby, "segue_cluster_"), -1);
  cluster.Signal(leader, SIGTERM);
  EXPECT_TRUE(Eventually(
      [&] { return monitor.Sum(standby, "segue_cluster_node_up") == 4; }));
  EXPECT_EQ(monitor.Sum(standby, "segue_leader "), 1);
}

TEST(Metrics, CountWhatViewersDid) {
  const TestCluster cluster(
      "--disk-model reddy --cache-mb 0 --log-format json");
  const Monitor monitor(cluster);
  const Json bench =
      cluster.Json({"bench", "--load", "1.2", "--dwell", "2", "--seconds", "3",
                    "--ramp", "1", "--blocks-per-disk", "16"});
  ASSERT_GT(bench["transitions"], 0);
  ASSERT_GT(bench["refused"], 0);
  const auto network = [&](const char* s) {
    return monitor.Sum("network-0", s);
  };
  const auto leader = [&](const char* s) {
    return monitor.Sum("coordinator-0", s);
  };
  const auto disks = [&](const char* s) {
    return monitor.Sum("storage-0", s) + monitor.Sum("storage-1", s);
  };
  EXPECT_GE(network("segue_jumps_total"), bench["transitions"]);
  EXPECT_GE(network("segue_refusals_total"), bench["refused"]);
  EXPECT_GE(network("segue_start_latency_seconds_count"), bench["streams"]);
  EXPECT_GT(network("segue_jump_latency_seconds_count"), 0);
  EXPECT_GE(disks("segue_disk_read_latency_seconds_count"),
            network("segue_jump_latency_seconds_count"));
  EXPECT_GT(disks("segue_disk_busy_seconds_total"),
            disks("segue_disk_read_bytes_total") / (5 << 20));
  EXPECT_TRUE(Eventually([&] {
    return leader("segue_schedule_refusals_total") ==
               network("segue_refusals_total") &&
           leader("segue_schedule_streams") == 0;
  }));
  EXPECT_GT(leader("segue_schedule_moves_total"), 0);
  EXPECT_GT(leader("segue_schedule_slack_seconds_sum"), 0);
  EXPECT_GE(leader(R"(segue_schedule_reads_total{urgency="timed"})"),
            leader("segue_schedule_slack_seconds_count"));
  const std::vector<Json> refusals =
      Events(cluster, "coordinator-0", "viewers refused");
  ASSERT_FALSE(refusals.empty());
  EXPECT_LT(refusals.size(), network("segue_refusals_total"));
}

TEST(Metrics, ALostNodeRaisesAlertsAndIsLogged) {
  const TestCluster cluster("--log-format json");
  cluster.Must({"put", MakeClip("clip.mp4", {.seconds = 1})});
  const Monitor monitor(cluster);
  const Prometheus prometheus(monitor);
  ASSERT_TRUE(prometheus.Finds("up == 1", Nodes(cluster).size()));
  ASSERT_TRUE(prometheus.Finds("segue_cluster_healthy == 1", 1));

  const Json url = cluster.Node("storage-1")["metrics"];
  cluster.Signal("storage-1", SIGKILL);
  EXPECT_TRUE(prometheus.Finds(
      "ALERTS{alertname=~'Segue(NodeDown|ScrapeFailing|CopiesMissing)'}", 3));
  cluster.Up();
  EXPECT_EQ(cluster.Node("storage-1")["metrics"], url);
  EXPECT_TRUE(prometheus.Finds("segue_cluster_healthy == 1", 1));

  const auto logged = [&](const char* event) {
    return Events(cluster, "coordinator-0", event);
  };
  ASSERT_FALSE(logged("node down").empty());
  EXPECT_EQ(logged("node down").back()["node"], "storage-1");
  // A busy machine may lose sight of a node, but then it comes up again.
  EXPECT_EQ(logged("node up").size(), logged("node down").size() + 4);
  EXPECT_FALSE(logged("blocks lack a copy").empty());
  EXPECT_EQ(logged("blocks lack a copy").size(),
            logged("every block has its copies").size());
}

TEST(Metrics, BadFlagsAreNamed) {
  for (const auto& [flag, value] : {std::pair("--metrics", "nowhere"),
                                    {"--log-format", "xml"},
                                    {"--log-level", "loud"}}) {
    const ProcessResult result =
        RunSegue({"coordinator", "--dir", SamplePath("state"), flag, value});
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.errors, HasSubstr(flag));
  }
}

}  // namespace
}  // namespace segue
