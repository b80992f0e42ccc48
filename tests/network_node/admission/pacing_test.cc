// Runs NodeBudget and CapacityMeter together on a simulated machine of two
// processors, which 2,560 settled viewers keep 80% busy.
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>
#include <vector>

#include "common/metrics/capacity_meter.h"
#include "network_node/admission/node_budget.h"

namespace segue {
namespace {

constexpr double kRate = 200 * 1024;
constexpr double kIdleShare = 0.08;
constexpr double kViewerShare = (0.8 - kIdleShare) / 2560;
constexpr double kStepSeconds = 0.025;
constexpr int kStepsPerBeat = 10;
constexpr int kStepsPerSecond = 40;

struct Workload {
  int viewers = 0;
  int nodes = 1;
  // The share of the machine that other programs take when they can.
  double other_share = 0;
};

struct Outcome {
  int playing = 0;
  int refusals = 0;
  absl::Duration last_start;
  absl::Duration longest_wait;
  // How far the machine ever fell behind its work.
  double most_backlog_seconds = 0;
};

// Viewers arrive within 3 s, and a refused one asks again a second later.
class SimulatedMachine {
 public:
  SimulatedMachine(const Workload& workload, uint32_t seed)
      : workload_(workload), random_(seed), nodes_(workload.nodes) {
    for (int i = 0; i < workload.viewers; ++i) {
      arrivals_.emplace(now_ + absl::Seconds(3) * i / workload.viewers,
                        i % workload.nodes);
    }
  }

  Outcome Run(int seconds) {
    for (int step = 0; step < seconds * kStepsPerSecond; ++step) {
      if (step % kStepsPerBeat == 0) Measure();
      Decide();
      Work();
      now_ += absl::Seconds(kStepSeconds);
    }
    return outcome_;
  }

 private:
  struct Node {
    NodeBudget budget{NodeBudget::kUnlimitedBytes};
    CapacityMeter meter{{}};
    // The seconds of video that it owes its viewers, and that it has sent.
    double owed_seconds = 0;
    double sent_seconds = 0;
  };

  void Measure() {
    for (Node& node : nodes_) {
      node.meter.Add(sample_, static_cast<int64_t>(node.sent_seconds * kRate),
                     now_);
      node.budget.SetCapacity(node.meter.capacity(), now_);
    }
    // The cost of the same work varies by up to 15% from beat to beat.
    noise_ = 0.85 + 0.3 * static_cast<double>(random_() % 1000) / 1000;
  }

  void Decide() {
    while (!arrivals_.empty() && arrivals_.begin()->first <= now_) {
      const int node = arrivals_.extract(arrivals_.begin()).mapped();
      asked_.push_back(now_);
      const ViewerId viewer(asked_.size());
      const auto answer =
          nodes_[node].budget.Admit(viewer, {kRate}, absl::Seconds(8), now_);
      if (answer.has_value()) Hear(node, {viewer, *answer});
    }
    for (int node = 0; node < workload_.nodes; ++node) {
      while (const auto decision = nodes_[node].budget.NextDecision(now_)) {
        Hear(node, *decision);
      }
    }
  }

  void Hear(int node, const NodeBudget::Decision& decision) {
    outcome_.longest_wait = std::max(
        outcome_.longest_wait, now_ - asked_[decision.viewer.value() - 1]);
    if (!decision.status.ok()) {
      ++outcome_.refusals;
      arrivals_.emplace(now_ + absl::Seconds(1), node);
      return;
    }
    ++outcome_.playing;
    outcome_.last_start = now_ - absl::Time();
    // An opening sends a second of video, and costs as much as 2.5 s do.
    nodes_[node].owed_seconds += 1;
    backlog_seconds_ += 2.5 * kViewerShare;
  }

  void Work() {
    backlog_seconds_ +=
        kStepSeconds * noise_ * (kIdleShare + outcome_.playing * kViewerShare);
    const double done = std::min(backlog_seconds_, kStepSeconds);
    for (Node& node : nodes_) {
      node.owed_seconds +=
          kStepSeconds * node.budget.load().bytes_per_second / kRate;
      const double sent = node.owed_seconds * done / backlog_seconds_;
      node.owed_seconds -= sent;
      node.sent_seconds += sent;
    }
    backlog_seconds_ -= done;
    outcome_.most_backlog_seconds =
        std::max(outcome_.most_backlog_seconds, backlog_seconds_);
    sample_.machine_total += absl::Seconds(2 * kStepSeconds);
    sample_.machine_busy +=
        absl::Seconds(2 * std::min(kStepSeconds, done + workload_.other_share *
                                                            kStepSeconds));
  }

  const Workload workload_;
  std::mt19937 random_;
  std::vector<Node> nodes_;
  absl::Time now_;
  std::multimap<absl::Time, int> arrivals_;
  // When each viewer asked, in the order of their ids.
  std::vector<absl::Time> asked_;
  ProcessorSample sample_{.processors = 2};
  double noise_ = 1;
  double backlog_seconds_ = 0;
  Outcome outcome_;
};

// The parameter is the seed, and also picks one network node or two.
class Pacing : public testing::TestWithParam<int> {
 protected:
  static Outcome Run(int viewers, int seconds, double other_share = 0) {
    return SimulatedMachine({viewers, 1 + GetParam() % 2, other_share},
                            GetParam())
        .Run(seconds);
  }
};

TEST_P(Pacing, ABurstThatFitsAllPlaysSoonAndNeverSwampsTheMachine) {
  const Outcome outcome = Run(2560, 40);
  EXPECT_EQ(outcome.playing, 2560);
  EXPECT_LT(outcome.last_start, absl::Seconds(25));
  EXPECT_LT(outcome.most_backlog_seconds, 0.15);
}

TEST_P(Pacing, AnExcessThatKeepsRetryingDoesNotRatchetTheLoadUp) {
  const Outcome outcome = Run(5120, 120);
  const double share = kIdleShare + outcome.playing * kViewerShare;
  EXPECT_GT(share, kNetworkNodeProcessorShare - 0.05);
  EXPECT_LT(share, kNetworkNodeProcessorShare + 0.04);
  EXPECT_LE(outcome.longest_wait, absl::Seconds(8 + kStepSeconds));
  EXPECT_LT(outcome.most_backlog_seconds, 0.15);
}

TEST_P(Pacing, ASmallBurstHardlyWaitsEvenOnABusyMachine) {
  for (double other_share : {0.0, 1.0}) {
    const Outcome outcome = Run(300, 10, other_share);
    EXPECT_EQ(outcome.playing, 300);
    EXPECT_EQ(outcome.refusals, 0);
    EXPECT_LT(outcome.longest_wait, absl::Milliseconds(100));
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, Pacing, testing::Range(0, 10));

}  // namespace
}  // namespace segue
