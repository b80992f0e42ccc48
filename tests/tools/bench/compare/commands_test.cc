#include <gtest/gtest.h>

#include <filesystem>

#include "absl/strings/str_split.h"
#include "common/runtime/file.h"
#include "tests/cluster/cluster_fixture.h"

namespace segue {
namespace {

ProcessResult Compare(const std::string& arguments) {
  std::vector<std::string> argv = absl::StrSplit(arguments, ' ');
  argv.insert(argv.begin(), std::filesystem::path(SeguePath()).parent_path() /
                                "compare/compare");
  return RunProcess(argv).value();
}

nlohmann::json Report(const std::string& arguments) {
  const ProcessResult result = Compare(arguments + " --json");
  EXPECT_EQ(result.exit_code, 0) << result.errors;
  return nlohmann::json::parse(result.output);
}

TEST(Compare, TimesEveryJumpOnEachServerAndWritesTheResults) {
  const std::string output = testing::TempDir() + "results";
  const nlohmann::json report = Report(
      "latency --disks 2 --loads 0.2 --dwell 4 --jumps 10 --ramp 1 --output " +
      output);
  ASSERT_EQ(report.size(), 3);
  for (const nlohmann::json& run : report) {
    SCOPED_TRACE(run.dump());
    EXPECT_EQ(run["block_ms"]["count"], 10);
    EXPECT_EQ(run["first_frame_ms"]["count"], 10);
    // No server has a way round the disks.
    EXPECT_GE(run["block_ms"]["p50"], 64);
    EXPECT_GT(run["blocks"], 18);
    EXPECT_EQ(run["corrupt_blocks"], 0);
    EXPECT_EQ(run["refused"], 0);
    EXPECT_EQ(run["failed_jumps"], 0);
  }
  EXPECT_EQ(nlohmann::json::parse(*ReadFile(output + "/latency.json")), report);
  EXPECT_EQ(ReadFile(output + "/latency.png")->substr(1, 3), "PNG");
}

TEST(Compare, RunsNginxOnceForEachReadSizeOnAModernDrive) {
  const nlohmann::json report = Report(
      "latency --disk-model hdd --disks 2 --rate 1.5Mbps --viewers 8 --dwell 1 "
      "--jumps 10 --ramp 0.2 --in-turn --servers segue,nginx-2 --read-sizes "
      "2MiB,2MiB:256KiB");
  ASSERT_EQ(report.size(), 3);
  EXPECT_EQ(report[1]["read_size"], "2MiB");
  EXPECT_EQ(report[2]["read_size"], "2MiB:256KiB");
  for (const nlohmann::json& run : report) {
    SCOPED_TRACE(run.dump());
    EXPECT_EQ(run["viewers"], 8);
    EXPECT_EQ(run["first_frame_ms"]["count"], 10);
    EXPECT_EQ(run["corrupt_blocks"], 0);
    EXPECT_EQ(run["failed_jumps"], 0);
  }
}

TEST(Compare, CountsTheCpuTimeOfEachServer) {
  const nlohmann::json report = Report("cost --sizes 512KiB --seconds 0.2");
  ASSERT_EQ(report.size(), 4);
  for (const nlohmann::json& run : report) {
    EXPECT_GT(run["objects"], 0) << run;
    EXPECT_GT(run["server_cores"], 0) << run;
  }
}

TEST(Compare, SetsDownloadsBesideFioAndLeavesTheFolderEmpty) {
  const std::string folder = testing::TempDir() + "real-disk";
  ASSERT_TRUE(MakeFolder(folder).ok());
  const nlohmann::json report =
      Report("downloads " + folder + " --size 32MiB --depth 2 --seconds 0.2");
  ASSERT_EQ(report.size(), 2);
  EXPECT_GE(report[0]["objects"], 2);
  EXPECT_NEAR(report[0]["times_fio"].get<double>(),
              report[0]["mb_per_second"].get<double>() /
                  report[1]["mb_per_second"].get<double>(),
              0.01);
  EXPECT_TRUE(std::filesystem::is_empty(folder));
}

TEST(Compare, RepeatsTheSchedulersCallsToTimeThem) {
  const nlohmann::json run = Report("scheduler --disks 16 --jumps 200")[0];
  EXPECT_EQ(run["viewers"], 288);
  // About 47 reads pass between one viewer's jumps.
  EXPECT_NEAR(run["reads"].get<double>(), 200 * 48, 2000);
  EXPECT_GT(run["ns_per_read"], 0);
}

TEST(Compare, NamesWhatIsWrong) {
  for (const auto& [arguments, cause] :
       {std::pair("latency --servers apache", "'apache' is not one of"),
        {"latency --loads 0.9,0", "makes 0 viewers"},
        {"latency --loads 0.5 --viewers 5", "either --loads or --viewers"},
        {"latency --read-sizes 3MiB", "not a power of two"},
        {"latency --disk-model hdd --transfer 1ms", "either --disk-model"},
        {"downloads . --size 1MiB", "--size must be from 128 MiB"},
        {"cost --sizes 1000", "multiples of 256KiB"},
        {"cost --segue /no/such/segue", "/no/such/segue did not start"},
        {"scheduler --disks 1", "from 2 to 10000"}}) {
    const ProcessResult result = Compare(arguments);
    EXPECT_NE(result.exit_code, 0) << arguments;
    EXPECT_NE(result.errors.find(cause), std::string::npos) << result.errors;
  }
}

}  // namespace
}  // namespace segue
