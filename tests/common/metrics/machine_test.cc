// Reads a machine whose /proc and /sys are folders that the test writes.
#include "common/metrics/machine.h"

#include <gtest/gtest.h>

#include <filesystem>

#include "common/runtime/file.h"

namespace segue {
namespace {

class MachineTest : public testing::Test {
 protected:
  ~MachineTest() override { std::filesystem::remove_all(root_); }

  void Write(const std::string& path, const std::string& text) const {
    ASSERT_TRUE(
        MakeFolder(std::filesystem::path(root_ + path).parent_path()).ok());
    ASSERT_TRUE(ReplaceFile(root_ + path, text).ok());
  }

  const std::string root_ = testing::TempDir() + "/machine";
};

TEST_F(MachineTest, CountsOnlyItsOwnProcessorsAndNicedTimeAsFree) {
  Write("/proc/stat",
        "cpu  1 9999 9999 9999 9999 9999 9999 9999 0 0\n"
        "cpu0 999 0 0 0 0 0 0 0 0 0\n"
        "cpu1 100 200 50 300 100 10 30 10 70 0\n"
        "cpu2 0 0 0 200 0 0 0 0 0 0\n"
        "intr 1 2 3\n");
  const ProcessorSample sample = Machine(root_, {1, 2}).SampleProcessors();
  EXPECT_DOUBLE_EQ(
      absl::FDivDuration(sample.machine_busy, sample.machine_total), 0.2);
  EXPECT_EQ(sample.processors, 2);
  EXPECT_GT(sample.process_used, absl::ZeroDuration());
}

TEST_F(MachineTest, TakesTheTightestLimitsOfACgroupAndItsAncestors) {
  Write("/proc/self/cgroup", "0::/pod/node\n");
  Write("/sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
  Write("/sys/fs/cgroup/pod/cpu.stat", "usage_usec 7000000\nuser_usec 1\n");
  Write("/sys/fs/cgroup/pod/memory.max", "max\n");
  Write("/sys/fs/cgroup/pod/node/cpu.max", "max 100000\n");
  Write("/sys/fs/cgroup/pod/node/memory.max", "1048576\n");
  const Machine machine(root_);
  EXPECT_EQ(machine.SampleProcessors().quota_cores, 1.5);
  EXPECT_EQ(machine.SampleProcessors().cgroup_used, absl::Seconds(7));
  EXPECT_EQ(machine.MemoryBytes(), 1 << 20);
}

TEST_F(MachineTest, ReadsAVersion1CgroupThatIsMountedAsTheRoot) {
  Write("/proc/self/cgroup", "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n");
  Write("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n");
  Write("/sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  Write("/sys/fs/cgroup/cpuacct/cpuacct.usage", "3000000000\n");
  Write("/sys/fs/cgroup/memory/memory.limit_in_bytes", "2097152\n");
  const Machine machine(root_);
  EXPECT_EQ(machine.SampleProcessors().quota_cores, 0.5);
  EXPECT_EQ(machine.SampleProcessors().cgroup_used, absl::Seconds(3));
  EXPECT_EQ(machine.MemoryBytes(), 2 << 20);
}

TEST_F(MachineTest, FindsTheSpeedOfTheInterfaceThatHasTheAddress) {
  const Machine machine(root_);
  EXPECT_EQ(machine.LinkBytesPerSecondAt("127.0.0.1:1"), kUnlimited);
  Write("/sys/class/net/lo/speed", "10000\n");
  EXPECT_EQ(machine.LinkBytesPerSecondAt("127.0.0.1:1"), 1.25e9);
  EXPECT_EQ(machine.LinkBytesPerSecondOf("lo:1"), 1.25e9);
  for (const char* unknown : {"-1\n", "10\n", "fast", ""}) {
    Write("/sys/class/net/eth0/speed", unknown);
    EXPECT_EQ(machine.LinkBytesPerSecondOf("eth0"), kUnlimited) << unknown;
  }
}

TEST_F(MachineTest, MissingFilesSetNoLimit) {
  const Machine machine(root_);
  EXPECT_EQ(machine.SampleProcessors().machine_total, absl::ZeroDuration());
  EXPECT_EQ(machine.SampleProcessors().quota_cores, kUnlimited);
  EXPECT_GT(machine.MemoryBytes(), 64 << 20);
}

}  // namespace
}  // namespace segue
