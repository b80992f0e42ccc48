#include "common/metrics/capacity_meter.h"

#include <gtest/gtest.h>

namespace segue {
namespace {

struct Load {
  double bytes_per_second = 0;
  double busy = 0;
  double own_cores = 0;
  double cgroup_cores = 0;
};

// A meter on a machine of four processors.
struct MeteredMachine {
  NodeCapacity Run(const Load& load, int seconds = 30) {
    constexpr absl::Duration kStep = absl::Milliseconds(250);
    for (int i = 0; i < 4 * seconds; ++i) {
      now += kStep;
      bytes += static_cast<int64_t>(load.bytes_per_second / 4);
      sample.machine_total += 4 * kStep;
      sample.machine_busy += 4 * kStep * load.busy;
      sample.process_used += kStep * load.own_cores;
      sample.cgroup_used += kStep * load.cgroup_cores;
      meter.Add(sample, bytes, now);
    }
    return meter.capacity();
  }

  CapacityMeter meter{
      {.processor_share = 0.85, .process_cores = kEventLoopCores}};
  ProcessorSample sample{.processors = 4};
  int64_t bytes = 0;
  absl::Time now;
};

TEST(CapacityMeter, AnIdleNodeOrOneBesideACompilerHasTheFloorAsAGuess) {
  for (const Load& load : {Load{}, Load{1e6, 1}}) {
    const NodeCapacity capacity = MeteredMachine().Run(load);
    EXPECT_EQ(capacity.processor_bytes_per_second, 64e6);
    EXPECT_FALSE(capacity.processor_binds);
    EXPECT_EQ(capacity.network_bytes_per_second, kUnlimited);
  }
}

TEST(CapacityMeter, ScalesTheTrafficToTheUsableShareAndBindsFromHalfBusy) {
  MeteredMachine machine;
  NodeCapacity capacity = machine.Run({100e6, 0.2});
  EXPECT_NEAR(capacity.processor_bytes_per_second, 425e6, 1e6);
  EXPECT_FALSE(capacity.processor_binds);
  capacity = machine.Run({400e6, 0.68});
  EXPECT_NEAR(capacity.processor_bytes_per_second, 500e6, 1e6);
  EXPECT_TRUE(capacity.processor_binds);
  EXPECT_FALSE(machine.Run({}, 2).processor_binds);
}

TEST(CapacityMeter, OneEventLoopOrAQuotaBindsOnAMachineWithTimeToSpare) {
  MeteredMachine machine;
  NodeCapacity capacity = machine.Run({200e6, 0.2, 0.6});
  EXPECT_NEAR(capacity.processor_bytes_per_second, 300e6, 1e6);
  EXPECT_TRUE(capacity.processor_binds);
  machine.sample.quota_cores = 0.5;
  capacity = machine.Run({100e6, 0.1, 0.3, 0.425});
  EXPECT_NEAR(capacity.processor_bytes_per_second, 100e6, 1e6);
  EXPECT_TRUE(capacity.processor_binds);
}

TEST(CapacityMeter, AMomentOfSpareTimeHardlyRaisesTheEstimate) {
  MeteredMachine machine;
  machine.Run({400e6, 0.85});
  EXPECT_LT(machine.Run({400e6, 0.7}, 1).processor_bytes_per_second, 420e6);
}

TEST(CapacityMeter, ACounterThatFallsDoesNotLowerTheEstimate) {
  MeteredMachine machine;
  machine.Run({400e6, 0.85});
  machine.bytes = 0;
  EXPECT_NEAR(machine.Run({400e6, 0.85}, 1).processor_bytes_per_second, 400e6,
              1e6);
}

TEST(CapacityMeter, ASlowLinkHasNoFloor) {
  const CapacityMeter meter({.link_bytes_per_second = 1e6});
  EXPECT_DOUBLE_EQ(meter.capacity().network_bytes_per_second, 0.9e6);
}

}  // namespace
}  // namespace segue
