#include "network_node/admission/node_budget.h"

#include <gtest/gtest.h>

#include "absl/strings/match.h"

namespace segue {
namespace {

constexpr ViewerCost kCost{10e6, 100};
constexpr absl::Duration kPatience = absl::Seconds(8);

bool RefusedFor(const std::optional<absl::Status>& answer, const char* cause) {
  return answer.has_value() && absl::IsResourceExhausted(*answer) &&
         absl::StrContains(answer->message(), cause);
}

class NodeBudgetTest : public testing::Test {
 protected:
  std::optional<absl::Status> Admit(absl::Duration patience = kPatience) {
    return budget_.Admit(ViewerId(++last_), kCost, patience, now_);
  }
  // Admits viewers until one is not let in at once, and withdraws that one.
  void Fill() {
    while (Admit() == absl::OkStatus()) continue;
    budget_.Release(ViewerId(last_), now_);
  }
  void Measure(const NodeCapacity& capacity, int seconds) {
    for (int i = 0; i < 4 * seconds; ++i) {
      budget_.SetCapacity(capacity, now_ += absl::Milliseconds(250));
    }
  }

  NodeBudget budget_{100'000};
  absl::Time now_;
  uint64_t last_ = 0;
};

TEST_F(NodeBudgetTest, WithoutACapacityOnlyMemoryIsLimited) {
  Fill();
  EXPECT_EQ(budget_.load().buffer_bytes, 100'000);
  EXPECT_EQ(budget_.paced(), 0);
  EXPECT_TRUE(RefusedFor(Admit(), "memory"));
  EXPECT_TRUE(RefusedFor(budget_.Raise(ViewerId(1), {1, 101}, now_), "memory"));
  budget_.Release(ViewerId(1), now_);
  EXPECT_EQ(Admit(), absl::OkStatus());
}

TEST_F(NodeBudgetTest, TheNetworkRefusesNewViewersAndFasterClipsAtOnce) {
  Measure({.network_bytes_per_second = 35e6}, 1);
  Fill();
  EXPECT_EQ(budget_.load().bytes_per_second, 30e6);
  EXPECT_TRUE(RefusedFor(Admit(), "network bandwidth"));
  EXPECT_TRUE(RefusedFor(budget_.Raise(ViewerId(1), {16e6, 100}, now_),
                         "network bandwidth"));
  EXPECT_EQ(budget_.load().bytes_per_second, 30e6);
  EXPECT_TRUE(budget_.Raise(ViewerId(1), {15e6, 100}, now_).ok());
  budget_.Charge(ViewerId(1), {5e6, 100}, now_);
  EXPECT_EQ(Admit(), absl::OkStatus());
}

TEST_F(NodeBudgetTest, ABurstWaitsAndIsLetInFirstComeFirstServed) {
  Measure({300e6}, 5);
  Fill();
  EXPECT_EQ(budget_.load().bytes_per_second, 100e6);
  const ViewerId first(last_ + 1);
  EXPECT_EQ(Admit(), std::nullopt);
  EXPECT_FALSE(budget_.NextDecision(now_).has_value());
  EXPECT_TRUE(RefusedFor(Admit(absl::ZeroDuration()), "try again"));
  Measure({300e6}, 1);
  EXPECT_EQ(Admit(), std::nullopt);
  for (ViewerId viewer : {first, ViewerId(last_)}) {
    const NodeBudget::Decision decision = budget_.NextDecision(now_).value();
    EXPECT_EQ(decision.viewer, viewer);
    EXPECT_TRUE(decision.status.ok());
    EXPECT_TRUE(budget_.admitted(viewer));
  }
  EXPECT_EQ(budget_.waiting(), 0);
}

TEST_F(NodeBudgetTest, TheQueueIsBoundedInLengthAndInTime) {
  Measure({300e6}, 1);
  Fill();
  while (budget_.waiting() < NodeBudget::kMaxWaiting - 1) Admit();
  EXPECT_EQ(Admit(absl::Milliseconds(1)), std::nullopt);
  const ViewerId impatient(last_);
  EXPECT_TRUE(RefusedFor(Admit(), "try again"));
  const NodeBudget::Decision decision =
      budget_.NextDecision(now_ + absl::Milliseconds(1)).value();
  EXPECT_EQ(decision.viewer, impatient);
  EXPECT_TRUE(RefusedFor(decision.status, "try again"));
}

TEST_F(NodeBudgetTest, ASettledMeasurementRefusesNewViewersButNoJump) {
  Measure({300e6}, 1);
  Fill();
  Measure({64e6, /*processor_binds=*/true}, 1);
  EXPECT_EQ(Admit(), std::nullopt);
  Measure({64e6, /*processor_binds=*/true}, 3);
  EXPECT_TRUE(RefusedFor(budget_.NextDecision(now_).value().status,
                         "has processor time for"));
  EXPECT_TRUE(RefusedFor(Admit(), "has processor time for"));
  EXPECT_TRUE(budget_.Raise(ViewerId(1), {50e6, 100}, now_).ok());
}

TEST_F(NodeBudgetTest, PausedViewersDoNotFillANodeThatIsIdle) {
  Measure({300e6}, 1);
  Fill();
  Measure({kProcessorFloorBytesPerSecond}, 10);
  EXPECT_EQ(Admit(), absl::OkStatus());
}

TEST_F(NodeBudgetTest, BuffersWithoutAReservationCountUntilTheyAreGivenBack) {
  budget_.AddBuffers(99'900);
  EXPECT_EQ(Admit(), absl::OkStatus());
  EXPECT_TRUE(RefusedFor(Admit(), "memory"));
  budget_.Release(ViewerId(1), now_);
  budget_.AddBuffers(-99'900);
  EXPECT_EQ(budget_.load().buffer_bytes, 0);
}

TEST_F(NodeBudgetTest, DownloadsShareTheBandwidthThatIsNotReserved) {
  budget_.UseSpareLink(1'000'000'000, now_);
  EXPECT_LE(budget_.spare_link_time(), now_);
  Measure({.network_bytes_per_second = 40e6}, 1);
  ASSERT_EQ(Admit(), absl::OkStatus());
  budget_.UseSpareLink(60'000'000, now_);
  EXPECT_EQ(budget_.spare_link_time(), now_ + absl::Seconds(2));
  Fill();
  budget_.UseSpareLink(2'000'000, now_);
  EXPECT_EQ(budget_.spare_link_time(), now_ + absl::Seconds(3));
}

TEST_F(NodeBudgetTest, ReleasedViewersAreForgottenAtOnce) {
  Measure({64e6}, 1);
  for (int i = 0; i < 10'000; ++i) {
    ASSERT_EQ(Admit(), absl::OkStatus()) << i;
    now_ += absl::Microseconds(200);
    if (last_ > 3) budget_.Release(ViewerId(last_ - 3), now_);
  }
}

TEST_F(NodeBudgetTest, AnEmptyNodeTakesOneViewerWhoIsFasterThanItsGuess) {
  Measure({64e6}, 5);
  EXPECT_EQ(budget_.Admit(ViewerId(1), {100e6, 100}, kPatience, now_),
            absl::OkStatus());
}

}  // namespace
}  // namespace segue
