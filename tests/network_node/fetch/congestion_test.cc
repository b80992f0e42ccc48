#include "network_node/fetch/congestion.h"

#include <gtest/gtest.h>

#include <random>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

constexpr absl::Time kNow = absl::UnixEpoch();

// Reads from `nodes` in turn. The first `late_nodes` are overdue with the
// chance `late`, and the rest with the chance that a full disk has.
Congestion After(int nodes, int late_nodes, double late, uint64_t seed) {
  std::mt19937_64 random(seed);
  Congestion congestion;
  for (int read = 0; read < 50 * nodes; ++read) {
    const int node = read % nodes;
    if (std::bernoulli_distribution(node < late_nodes ? late : 0.01)(random)) {
      congestion.OnOverdue(absl::StrCat(node), kNow);
    } else {
      congestion.OnTime(absl::StrCat(node), kNow);
    }
  }
  return congestion;
}

TEST(Congestion, NeverExcusesANodeThatIsLateAlone) {
  for (int seed = 0; seed < 200; ++seed) {
    const int nodes = 1 + seed % 20;
    EXPECT_FALSE(After(nodes, 1, 1, seed).Explains("0", kNow)) << seed;
  }
}

TEST(Congestion, DoesNotExcuseTwoFrozenNodesOfFour) {
  EXPECT_FALSE(After(4, 2, 1, 1).Explains("0", kNow));
}

TEST(Congestion, ExcusesEachNodeWhenAllAreOftenLate) {
  for (int seed = 0; seed < 200; ++seed) {
    const int nodes = 2 + seed % 20;
    EXPECT_TRUE(After(nodes, nodes, 0.7, seed).Explains("0", kNow)) << seed;
  }
}

TEST(Congestion, EndsWhenReadsComeInTimeOrStop) {
  Congestion congestion = After(2, 2, 1, 1);
  EXPECT_FALSE(congestion.Explains("0", kNow + absl::Seconds(2)));
  ASSERT_TRUE(congestion.Explains("0", kNow));
  for (int read = 0; read < 16; ++read) congestion.OnTime("1", kNow);
  EXPECT_FALSE(congestion.Explains("0", kNow));
}

TEST(Congestion, ForgetsNodesThatAreNoLongerReadFrom) {
  Congestion congestion = After(8, 0, 0, 1);
  const auto three_turn_late = [&congestion](absl::Time now) {
    for (int read = 0; read < 48; ++read) {
      congestion.OnOverdue(absl::StrCat(read % 3), now);
    }
    return congestion.Explains("0", now);
  };
  EXPECT_FALSE(three_turn_late(kNow + absl::Seconds(5)));
  EXPECT_TRUE(three_turn_late(kNow + absl::Minutes(1)));
}

}  // namespace
}  // namespace segue
