#include "tools/bench/load_generator.h"

#include <gtest/gtest.h>

#include "tools/bench/compare/clips.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// Viewer 0 is refused, the stream of viewer 1 is ended as soon as it has begun,
// and the others never get an answer.
class FailingPlayer final : public Player {
 public:
  explicit FailingPlayer(Context context) : context_(std::move(context)) {}

  void Play(const ClipPosition& position) override {
    LatencyMeter& meter = context_.meter;
    meter.OnRequest(++requests_, MonotonicNow());
    if (requests_ > 1) return;
    if (context_.viewer > 0) {
      meter.OnStart(1, context_.clips[position.clip], {}, false);
    }
    if (context_.viewer < 2) {
      meter.OnEnd(absl::UnavailableError("gone"), MonotonicNow());
    }
  }
  size_t node() const override { return context_.viewer; }

 private:
  const Context context_;
  uint64_t requests_ = 0;
};

class FailingPlayers final : public PlayerFactory {
 public:
  EventLoop& loop() override { return loop_; }
  std::unique_ptr<Player> NewPlayer(const Player::Context& context) override {
    return std::make_unique<FailingPlayer>(context);
  }

 private:
  EventLoop loop_;
};

// Returns each viewer's statistics after 200 jumps.
std::map<size_t, ViewerStats> RunThreeViewers(bool strict) {
  const std::vector<BenchClip> clips = compare::MakeClips(2, 2);
  LoadGenerator viewers(std::make_unique<FailingPlayers>(), clips,
                        {.viewers = 3,
                         .dwell = absl::Milliseconds(1),
                         .max_jumps = 200,
                         .strict = strict});
  const absl::Duration limit = absl::Seconds(20);
  EXPECT_TRUE(
      WaitUntil([&] { return viewers.Total().streams == 2; }, limit).ok());
  viewers.StartJumping();
  EXPECT_TRUE(
      WaitUntil([&] { return viewers.state().done_jumping; }, limit).ok());
  return viewers.Finish();
}

TEST(LoadGenerator, KeepsJumpingWithoutAnswersButNotOnEndedStreams) {
  std::map<size_t, ViewerStats> stats = RunThreeViewers(/*strict=*/false);
  EXPECT_EQ(stats[0].refused, 1);
  EXPECT_EQ(stats[1].ended, 1);
  EXPECT_EQ(stats[0].failed_jumps + stats[1].failed_jumps, 0);
  EXPECT_EQ(stats[2].failed_jumps, 200);
}

TEST(LoadGenerator, FailsTheJumpsOfEndedStreamsWhenStrict) {
  std::map<size_t, ViewerStats> stats = RunThreeViewers(/*strict=*/true);
  EXPECT_EQ(stats[0].failed_jumps, 0);
  EXPECT_GT(stats[1].failed_jumps, 0);
  EXPECT_EQ(stats[1].failed_jumps + stats[2].failed_jumps, 200);
}

}  // namespace
}  // namespace segue
