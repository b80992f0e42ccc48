#include "tools/system/subprocess.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "tools/system/interrupt.h"
#include "tools/system/process.h"
#include "tools/system/scratch_dir.h"

namespace segue {
namespace {

TEST(SubprocessTest, GivesOutputErrorsAndStatus) {
  const auto result = RunProcess(
      {"sh", "-c", "cat; echo \"$0\"; echo oops >&2; exit 3", "a $b"});
  ASSERT_TRUE(result.ok());
  EXPECT_EQ(result->output, "a $b\n");
  EXPECT_EQ(result->errors, "oops\n");
  EXPECT_EQ(result->exit_code, 3);
}

TEST(SubprocessTest, HandsOverEveryLineEvenAnUnfinishedOne) {
  std::vector<std::string> lines;
  const auto keep = [&](absl::string_view line) { lines.emplace_back(line); };
  ASSERT_TRUE(RunProcess({"sh", "-c", "seq 20000; printf end"},
                         {.on_output_line = keep})
                  .ok());
  ASSERT_EQ(lines.size(), 20001);
  EXPECT_EQ(lines[12344], "12345");
  EXPECT_EQ(lines.back(), "end");
}

TEST(SubprocessTest, MissingProgramIsNotFound) {
  EXPECT_TRUE(absl::IsNotFound(RunProcess({"segue-no-such-program"}).status()));
}

TEST(SubprocessTest, ProcessDiesWithItsParent) {
  // So that the orphan comes to this process to be waited for.
  ASSERT_EQ(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
  const pid_t parent = fork();
  if (parent == 0) {
    const auto die = [](absl::string_view) { raise(SIGKILL); };
    RunProcess({"sh", "-c", "echo started; exec sleep 30"},
               {.on_output_line = die})
        .IgnoreError();
    _exit(1);
  }
  ASSERT_EQ(waitpid(parent, nullptr, 0), parent);
  int status = 0;
  ASSERT_GT(wait(&status), 0);
  EXPECT_TRUE(WIFSIGNALED(status));
}

TEST(ProcessTest, ADaemonHasItsOwnSessionAndInheritsNoDescriptor) {
  Pipe output = Pipe::Open().value();
  const int out = output.write_end.descriptor();
  const File inheritable(dup(out), "a pipe");
  const SpawnOptions options{.output = out, .errors = out, .daemon = true};
  EXPECT_TRUE(absl::IsNotFound(
      Process::Spawn({"segue-no-such-program"}, options).status()));
  const Process process = Process::Spawn({"sleep", "30"}, options).value();
  EXPECT_EQ(getsid(process.pid), process.pid);
  EXPECT_GT(process.Usage().resident_bytes, 0);
  // The loader holds a library open for a moment.
  EXPECT_TRUE(WaitUntil([&] { return process.Usage().descriptors == 3; },
                        absl::Seconds(20))
                  .ok());
  EXPECT_FALSE(AwaitExit({process}, absl::ZeroDuration()));
  EXPECT_TRUE(StopProcesses({process}).ok());
  EXPECT_FALSE(process.IsRunning());
  EXPECT_EQ(waitpid(process.pid, nullptr, WNOHANG), -1);
}

TEST(ScratchDirTest, IsRemovedByItsOwnerOrAfterItsOwnersDeath) {
  const auto parent = ScratchDir::Create(testing::TempDir());
  ASSERT_TRUE(parent.ok());
  const auto folders = [&] {
    int count = 0;
    for (const auto& entry :
         std::filesystem::directory_iterator(parent->path())) {
      if (entry.path().filename().string()[0] != '.') ++count;
    }
    return count;
  };
  {
    const auto alive = ScratchDir::Create(parent->path());
    const pid_t child = fork();
    if (child == 0) {
      const auto abandoned = ScratchDir::Create(parent->path());
      _exit(0);
    }
    ASSERT_EQ(waitpid(child, nullptr, 0), child);
    EXPECT_EQ(folders(), 2);
    const auto next = ScratchDir::Create(parent->path());
    EXPECT_EQ(folders(), 2);
    EXPECT_TRUE(std::filesystem::exists(alive->path()));
  }
  EXPECT_EQ(folders(), 0);
}

}  // namespace
}  // namespace segue
