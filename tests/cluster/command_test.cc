// The `segue` command, as a user meets it.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using testing::HasSubstr;

void ExpectRefusal(const ProcessResult& result, int exit_code,
                   const std::string& cause) {
  EXPECT_EQ(result.exit_code, exit_code) << result.errors;
  EXPECT_THAT(result.errors, HasSubstr(cause));
  // On a slow machine, lines of progress come first.
  const std::vector<std::string> complaints =
      absl::StrSplit(result.errors, '\n', [](absl::string_view line) {
        return !line.empty() && line.back() != '%';
      });
  EXPECT_EQ(complaints.size(), 1) << result.errors;
}

bool IsRunning(const nlohmann::json& node) {
  const std::string stat = "/proc/" + node["pid"].dump() + "/cmdline";
  return std::filesystem::exists(stat) && !ReadMedia(stat).empty();
}

TEST(Command, TheEnvironmentCanNameTheClusterFromUpToDown) {
  const TestCluster cluster;
  const auto run = [](const std::string& dir, std::vector<std::string> argv) {
    argv.insert(argv.begin(),
                {"/usr/bin/env", "SEGUE_DIR=" + dir, SeguePath()});
    return RunProcess(argv).value();
  };
  EXPECT_EQ(run(cluster.dir(), {"down"}).exit_code, 0);
  EXPECT_FALSE(IsRunning(cluster.Node("coordinator-0")));
  EXPECT_EQ(run(cluster.dir(), {"up", "--detach"}).exit_code, 0);
  EXPECT_EQ(run(cluster.dir(), {"ls"}).exit_code, 0);
  EXPECT_EQ(run("/elsewhere", {"down", "--dir", cluster.dir()}).exit_code, 0);
  EXPECT_FALSE(IsRunning(cluster.Node("coordinator-0")));
  for (const char* command : {"up", "down", "ls"}) {
    ExpectRefusal(run("", {command}), 2, "--dir");
  }
}

TEST(Command, EverySubcommandHasHelpWithAnExample) {
  const std::string help = RunSegue({"--help"}).output;
  int commands = 0;
  for (absl::string_view line :
       absl::StrSplit(help.substr(help.find("Subcommands:")), '\n')) {
    if (line.size() < 3 || line[0] != ' ' || line[2] == ' ') continue;
    const std::string name(line.substr(2, line.find(' ', 2) - 2));
    if (name == "segue") continue;
    ++commands;
    EXPECT_THAT(RunSegue({name, "--help"}).output,
                HasSubstr("\n  segue " + name));
  }
  EXPECT_GE(commands, 20);
}

TEST(Command, AClipComesBackTheSameAfterARestart) {
  const TestCluster cluster;
  const std::string original = MakeClip("talk.mp4", {.size = "640x360"});
  cluster.Must({"put", original});
  const std::string first = cluster.Must({"get", "talk", "-o", "-"});
  EXPECT_EQ(DecodeVideo(WriteMedia("first.mp4", first)).hashes,
            DecodeVideo(original).hashes);

  const nlohmann::json storage = cluster.Node("storage-0");
  cluster.Must({"down"});
  EXPECT_FALSE(IsRunning(storage));
  ExpectRefusal(cluster.Run({"ls"}), 1, "is not running");
  cluster.Up();
  EXPECT_TRUE(cluster.Must({"get", "talk", "-o", "-"}) == first);
  EXPECT_EQ(cluster.Json({"status"})["disks"].size(), 4);
}

TEST(Command, PlayWritesTheRightFramesAcrossTwoJumps) {
  const TestCluster cluster;
  const std::string a = MakeClip("a.mp4", {.seconds = 30, .look = 1});
  const std::string b = MakeClip("b.mp4", {.seconds = 30, .look = 2});
  cluster.Must({"put", a, b});
  const std::string path = SamplePath("played.mp4");
  cluster.Must(
      {"play", "a", "--jump", "1=b@2", "--jump", "2=a@29", "-o", path});

  const DecodedVideo played = DecodeVideo(path);
  EXPECT_EQ(played.complaints, "");
  EXPECT_TRUE(std::is_sorted(played.times.begin(), played.times.end()));
  auto frame = played.hashes.begin();
  for (const auto& [clip, first] : {std::pair(a, 0), {b, 50}, {a, 725}}) {
    const std::vector<std::string> source = DecodeVideo(clip).hashes;
    const auto run_end = std::mismatch(frame, played.hashes.end(),
                                       source.begin() + first, source.end())
                             .first;
    EXPECT_GE(run_end - frame, 5) << clip << " from frame " << first;
    frame = run_end;
  }
  EXPECT_TRUE(frame == played.hashes.end());
}

TEST(Command, BadInputGetsOneLineAndChangesNothing) {
  const TestCluster cluster("--disk-size 1MiB --nodes 1");
  const std::string clip = MakeClip("clip.mp4");
  cluster.Must({"put", clip});
  const std::string before = cluster.Must({"ls"});
  const std::string whole = ReadMedia(clip);
  const std::string out = SamplePath("out.mp4");
  const std::string big = MakeClip(
      "big.mp4", {.size = "640x360", .options = "-qp 1 -preset ultrafast"});

  ExpectRefusal(cluster.Run({"put", WriteMedia("notes.mp4", "notes")}), 1,
                "notes.mp4");
  ExpectRefusal(
      cluster.Run({"put", WriteMedia("cut.mp4", whole.substr(0, 9000))}), 1,
      "cut.mp4");
  ExpectRefusal(cluster.Run({"put", clip}), 1, "exists");
  ExpectRefusal(cluster.Run({"put", clip, "--name", "a\nb"}), 1,
                "control character");
  ExpectRefusal(cluster.Run({"put", clip, "--name", "x", "--copies", "3"}), 1,
                "copies");
  ExpectRefusal(cluster.Run({"put", big}), 1, "the disk is full");
  ExpectRefusal(cluster.Run({"get", "nope", "-o", out}), 1,
                "no clip named 'nope'");
  ExpectRefusal(cluster.Run({"rm", "clip", "nope"}), 1, "no clip named 'nope'");
  ExpectRefusal(cluster.Run({"play", "clip", "--jump", "1=clip@99", "-o", out}),
                1, "past the end");
  ExpectRefusal(cluster.Run({"play", "clip", "--jump", "soon", "-o", out}), 2,
                "--jump");
  ExpectRefusal(cluster.Run({"bench", "--load", "lots"}), 2, "--load");
  ExpectRefusal(cluster.Run({"up", "--policy", "magic"}), 2, "magic");
  EXPECT_EQ(cluster.Must({"ls"}), before);
  EXPECT_FALSE(std::filesystem::exists(out));

  const std::string url = cluster.HttpUrl();
  const std::string other = SamplePath("other");
  ExpectRefusal(RunSegue({"up", "--dir", other, "--port",
                          url.substr(url.rfind(':') + 1)}),
                1, "in use");
  EXPECT_FALSE(std::filesystem::exists(other));
}

TEST(Command, ADiskWithOtherDataIsErasedOnlyOnRequest) {
  const std::string data = std::string(2 << 20, '\0') + "precious";
  const std::string disk = WriteMedia("disk.img", data);
  const std::vector<std::string> up = {
      "up", "--dir", SamplePath("refused"), "--port", "0", "--disk", disk};
  ExpectRefusal(RunSegue(up), 1, "holds other data");
  EXPECT_TRUE(ReadMedia(disk) == data);
  {
    const TestCluster cluster("--nodes 1 --overwrite-disks --disk " + disk);
    cluster.Must({"put", MakeClip("clip.mp4")});
    ExpectRefusal(RunSegue(up), 1, "in use");
  }
  const std::string labelled = ReadMedia(disk);
  ExpectRefusal(RunSegue(up), 1, "another Segue cluster");
  EXPECT_TRUE(ReadMedia(disk) == labelled);
}

TEST(Command, CtrlCLeavesNoProcessBehind) {
  const TestCluster cluster;
  cluster.Must({"down"});
  std::vector<nlohmann::json> nodes;
  int pid = 0;
  const auto up = RunProcess(
      {"sh", "-c", "echo $$; exec \"$0\" up --dir \"$1\"", SeguePath(),
       cluster.dir()},
      {.on_output_line = [&](absl::string_view line) {
        if (pid == 0) pid = std::stoi(std::string(line));
        if (!absl::StartsWith(line, "Ctrl-C")) return;
        for (const char* name : {"coordinator-0", "storage-0", "network-0"}) {
          EXPECT_TRUE(IsRunning(nodes.emplace_back(cluster.Node(name))));
        }
        kill(pid, SIGINT);
      }});
  EXPECT_EQ(up->exit_code, 0);
  ASSERT_EQ(nodes.size(), 3);
  for (const nlohmann::json& node : nodes) EXPECT_FALSE(IsRunning(node));
}

TEST(Command, BenchVerifiesBlocksThroughEveryNodeAndRefusesTheExcess) {
  const TestCluster cluster(
      "--disk-model reddy --network-nodes 2 --cache-mb 0");
  const nlohmann::json report =
      cluster.Json({"bench", "--load", "1.2", "--dwell", "5", "--seconds", "2",
                    "--ramp", "1"});
  // Four disks, less 1%, at 1 + 1.83 x 1.28 / 5 blocks for each block played.
  EXPECT_EQ(report["streams"], 53);
  EXPECT_EQ(report["refused"], 96 - 53);
  // They arrive within a second, and start only as the disks have time.
  EXPECT_GT(report["all_playing_seconds"], 2.5);
  EXPECT_GT(report["transitions"], 0);
  EXPECT_EQ(report["corrupt_blocks"], 0);
  EXPECT_EQ(report["cache_hit_ratio"], 0);
  EXPECT_GE(report["urgent_ms"]["p50"], 64);
  for (const nlohmann::json& node : report["per_node"])
    EXPECT_GT(node["blocks"], 0);
  EXPECT_EQ(cluster.Json({"ls", "--all"})["clips"].size(), 0);
}

TEST(Command, BenchReplaysASpreadsheetOfJumpsOnTheUsersClips) {
  const TestCluster cluster;
  cluster.Must({"put", MakeClip("a.mp4"), MakeClip("b.mp4")});
  const std::string script =
      WriteMedia("jumps.csv",
                 "\xEF\xBB\xBFTime;Viewer;Clip;At\r\n0,2;ann;a;1,5\r\n;;;\r\n0,"
                 "4;bo;b;0\r\n0,6;ann;b;2\r\n");
  const nlohmann::json report =
      cluster.Json({"bench", "--jumps", script, "--ramp", "0"});
  EXPECT_EQ(report["streams"], 2);
  EXPECT_EQ(report["transitions"], 3);
  EXPECT_EQ(report["failed_transitions"], 0);
  EXPECT_EQ(report["corrupt_blocks"], 0);
  ExpectRefusal(cluster.Run({"bench", "--jumps",
                             WriteMedia("bad.csv", "1,a,0\n2,c,0\n")}),
                1, "line 2");
}

}  // namespace
}  // namespace segue
