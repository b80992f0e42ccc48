#include "common/runtime/rate_limit.h"

#include <gtest/gtest.h>

namespace segue {
namespace {

int AllowedAt(RateLimit& limit, int second) {
  const absl::Time now = absl::FromUnixSeconds(second);
  int allowed = 0;
  for (; allowed < 100 && limit.next() <= now; ++allowed) limit.Count(now);
  return allowed;
}

TEST(RateLimit, AllowsABurstAndThenOneEventForEachSpacing) {
  for (const int burst : {1, 2, 20}) {
    RateLimit limit(burst, absl::Seconds(2));
    EXPECT_EQ(AllowedAt(limit, 0), burst);
    EXPECT_EQ(AllowedAt(limit, 1), 0);
    EXPECT_EQ(AllowedAt(limit, 2), 1);
    // A long rest earns no more than one burst.
    EXPECT_EQ(AllowedAt(limit, 1000), burst);
  }
}

}  // namespace
}  // namespace segue
