#include "coordinator/scheduling/storage_budget.h"

#include <gtest/gtest.h>

#include "absl/strings/match.h"

namespace segue {
namespace {

// One disk on a node of that capacity, and three on a node that reports none.
DiskInfos DisksWith(const NodeCapacity& capacity) {
  DiskInfos disks(4, {.condition = Condition::kUp, .node_name = "large"});
  disks[0].node = NodeId(1);
  disks[0].node_name = "small";
  disks[0].node_capacity = capacity;
  return disks;
}

TEST(StorageBudget, ANodeCarriesItsShareOfTheAvailableDisks) {
  StorageBudget budget;
  DiskInfos disks = DisksWith({.network_bytes_per_second = 100});
  budget.SetDisks(disks);
  budget.Charge(StreamId(1), 300);
  EXPECT_TRUE(budget.Check(StreamId(2), 100, false).ok());
  const absl::Status refusal = budget.Check(StreamId(2), 101, true);
  EXPECT_TRUE(absl::IsResourceExhausted(refusal));
  EXPECT_TRUE(
      absl::StrContains(refusal.message(), "small's network bandwidth"));
  EXPECT_FALSE(budget.Check(StreamId(1), 401, true).ok());

  disks[1].condition = disks[2].condition = Condition::kDown;
  budget.SetDisks(disks);
  EXPECT_EQ(budget.nearest_limit().bytes_per_second, 200);
  EXPECT_TRUE(budget.Check(StreamId(1), 300, true).ok());
  budget.Release(StreamId(1));
  EXPECT_TRUE(budget.Check(StreamId(2), 200, false).ok());

  disks[0].condition = Condition::kDown;
  budget.SetDisks(disks);
  EXPECT_EQ(budget.nearest_limit().bytes_per_second, kUnlimited);
}

TEST(StorageBudget, ProcessorTimeRefusesOnlyNewViewersAndOnlyWhileItBinds) {
  StorageBudget budget;
  budget.Charge(StreamId(1), 400);
  budget.SetDisks(DisksWith({100, /*processor_binds=*/false}));
  EXPECT_TRUE(budget.Check(StreamId(2), 1, false).ok());
  budget.SetDisks(DisksWith({100, /*processor_binds=*/true}));
  EXPECT_TRUE(absl::StrContains(budget.Check(StreamId(2), 1, false).message(),
                                "small's processor time"));
  EXPECT_TRUE(budget.Check(StreamId(2), 1, /*jumping=*/true).ok());
  EXPECT_TRUE(budget.Check(StreamId(1), 800, false).ok());
}

}  // namespace
}  // namespace segue
