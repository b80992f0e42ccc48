// `sim`, `plan` and `papers`, from the command line to their files.
#include <gtest/gtest.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/runtime/text_file.h"
#include "tools/cli/measure/study_commands.h"
#include "tools/sim/study/study.h"
#include "tools/sim/study/sweep.h"

namespace segue {
namespace {

using Words = std::vector<std::string>;

struct Ran {
  int status = 0;
  std::string output;
  std::string errors;
};

Ran Segue(const std::string& line) {
  Words words = absl::StrSplit("segue " + line, ' ');
  std::vector<char*> argv;
  for (std::string& word : words) argv.push_back(word.data());
  const std::unique_ptr<Command> commands[] = {
      MakeSimCommand(), MakePlanCommand(), MakePapersCommand()};
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  const int status =
      RunCommandLine(static_cast<int>(argv.size()), argv.data(),
                     {commands[0].get(), commands[1].get(), commands[2].get()});
  return {status, testing::internal::GetCapturedStdout(),
          testing::internal::GetCapturedStderr()};
}

TEST(Sweep, TakesListsAndRanges) {
  EXPECT_EQ(SweptValues("none, both").value(), (Words{"none", "both"}));
  EXPECT_EQ(SweptValues("0.7:0.9:0.1").value(), (Words{"0.7", "0.8", "0.9"}));
  EXPECT_EQ(SweptValues("1:3Mbps").value(), (Words{"1Mbps", "2Mbps", "3Mbps"}));
  for (const char* text : {"", "5:1", "1:2:0", "1:1000000", "a:b", "1:2:3:4"}) {
    EXPECT_FALSE(SweptValues(text).ok()) << text;
  }
}

TEST(SimCommand, PrintsTheDocumentedJson) {
  const auto json = nlohmann::json::parse(
      Segue("sim --policy reddy --nodes 4 --disks-per-node 2 --load 0.8 "
            "--transitions 500 "
            "--seed 1 --dwell 20 --urgent 0.8 --moves both --latency-target 10 "
            "--slack 12 --json")
          .output);
  EXPECT_EQ(json.at("streams"), 128);
  EXPECT_LE(json.at("wait_slots").at("p50"), json.at("wait_slots").at("p99"));
  EXPECT_LE(json.at("wait_slots").at("p99"), json.at("wait_slots").at("max"));
  EXPECT_GT(json.at("reads"), 500);
  EXPECT_EQ(json.at("late_reads"), 0);
  EXPECT_NEAR(json.at("disk_busy"), 0.83, 0.05);
}

TEST(SimCommand, ComparesPoliciesOverASweepInCsvAndAPlot) {
  const std::string csv = testing::TempDir() + "/runs.csv";
  const std::string plot = testing::TempDir() + "/runs.svg";
  const Ran ran = Segue(
      "sim --policy segue,fifo --nodes 4 --disks-per-node 1 --transitions 200 "
      "--sweep load=0.4:0.8:0.2 --csv " +
      csv + " --plot " + plot);
  ASSERT_EQ(ran.status, 0) << ran.errors;
  const std::vector<CsvRow> rows = ParseCsv(ReadTextFile(csv).value()).value();
  ASSERT_EQ(rows.size(), 7);
  EXPECT_EQ(Words(rows[0].cells.begin(), rows[0].cells.begin() + 3),
            (Words{"policy", "sweep.load", "streams"}));
  EXPECT_EQ(Words(rows[6].cells.begin(), rows[6].cells.begin() + 3),
            (Words{"fifo", "0.8", "64"}));
  EXPECT_TRUE(absl::StrContains(ReadTextFile(plot).value(), ">fifo<"));
}

TEST(PlanCommand, PrintsTheDocumentedJson) {
  const auto json =
      nlohmann::json::parse(Segue("plan --policy fixed-stretch --disk-model "
                                  "reddy --rate 200KiB/s --streams 20 --json")
                                .output);
  EXPECT_EQ(json.at("segment_bytes"), 262144);
  EXPECT_EQ(json.at("period_ms"), 1280);
  EXPECT_EQ(json.at("worst_latency_ms"), 1294);
  EXPECT_EQ(json.at("memory_bytes"), 262144 * 21 / 2 + 57344);
}

TEST(PlanCommand, ASweepPastALimitKeepsTheRunsWithinIt) {
  const Ran ran = Segue("plan --policy sweep --sweep streams=24:26 --json");
  EXPECT_EQ(nlohmann::json::parse(ran.output).size(), 2);
  EXPECT_TRUE(absl::StrContains(ran.errors, "--streams 26")) << ran.errors;
}

TEST(Commands, WrongUsageGetsOneLineAndStatus2) {
  for (const auto& [line, cause] :
       std::vector<std::pair<const char*, const char*>>{
           {"sim --policy elevator", "not one of segue"},
           {"sim --load -1", "--load"},
           {"sim --urgent 80", "--urgent"},
           {"sim --load 0.5 --viewers 3", "cannot go with"},
           {"sim --clip-length 0", "--clip-length"},
           {"sim --workload bench --urgent 0.5", "--workload bench"},
           {"sim --sweep colour=1,2", "can be swept"},
           {"sim --plot out.bmp", ".png or .svg"},
           {"plan --policy sweep,segue --streams 22", "segue: 22 streams"},
           {"plan --disk-model floppy", "unknown disk model"},
           {"plan --block-size 100kB", "multiple of 64 KiB"}}) {
    const Ran ran = Segue(line);
    EXPECT_EQ(ran.status, 2) << line;
    EXPECT_TRUE(absl::StrContains(ran.errors, cause)) << ran.errors;
    EXPECT_EQ(ran.errors.find('\n'), ran.errors.size() - 1) << ran.errors;
  }
}

TEST(PapersCommand, WritesThePageAndEveryPlotThatItShows) {
  const std::string folder = testing::TempDir() + "/papers";
  ASSERT_EQ(Segue("papers --quick --output " + folder).status, 0);
  const std::string page = ReadTextFile(folder + "/papers.md").value();
  EXPECT_TRUE(absl::StrContains(page, "| 2.7, 3.4 MB | 2.69, 3.36 |"));
  int plots = 0;
  for (absl::string_view line : absl::StrSplit(page, '\n')) {
    if (!absl::StartsWith(line, "![")) continue;
    const Words parts = absl::StrSplit(line, absl::ByAnyChar("()"));
    EXPECT_GT(std::filesystem::file_size(folder + "/" + parts[1]), 1000);
    ++plots;
  }
  EXPECT_GT(plots, 20);
}

}  // namespace
}  // namespace segue
