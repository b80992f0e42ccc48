#include <cmath>
#include <iostream>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/metrics/percentile.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/bench/compare/commands.h"
#include "tools/bench/compare/timed_policy.h"
#include "tools/sim/simulator.h"

namespace segue::compare {
namespace {

constexpr int kMaxDisks = 10'000;
constexpr int kDisksPerNode = 10;

class SchedulerCommand final : public Command {
 public:
  Description Describe() override {
    return {
        "scheduler",
        "Measure the segue policy's own CPU time and memory, in simulation",
        {"compare scheduler", "compare scheduler --disks 16,160 --load 0.8"},
        {{"--disks", &disks_, "Sizes of cluster, in reddy disks"},
         {"--load", &load_,
          "Viewers, as a share of what the disks could carry with no jumps"},
         {"--jumps", &scenario_.transitions,
          "How many to measure; each viewer makes one a minute"},
         {"--json", &json_, "Report as JSON"}}};
  }

  absl::Status Run() override {
    std::vector<int> sizes;
    for (absl::string_view text : absl::StrSplit(disks_, ',')) {
      int disks = 0;
      if (!absl::SimpleAtoi(text, &disks) || disks < 2 || disks > kMaxDisks) {
        return UsageError("--disks must be numbers from 2 to 10000");
      }
      sizes.push_back(disks);
    }
    if (!(load_ > 0 && load_ <= 2) || scenario_.transitions < 1) {
      return UsageError(
          "--load must be above 0 and at most 2, --jumps above 0");
    }
    scenario_.load = load_;
    ASSIGN_OR_RETURN(scenario_.policy.disk_model, LoadDiskModel("reddy"));
    std::vector<Record> records;
    for (int disks : sizes) {
      std::cerr << "Simulating " << disks << " disks\n";
      ASSIGN_OR_RETURN(records.emplace_back(), Measure(disks));
    }
    Print(records,
          {"disks", "viewers", "reads", "ns_per_read", "ns_per_viewer_second",
           "memory_per_viewer_bytes", "wait_slots.p99", "urgent_ms.p99",
           "late_reads"},
          json_);
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<Record> Measure(int disks) const {
    Scenario scenario = scenario_;
    scenario.disks_per_node =
        disks > kDisksPerNode && disks % kDisksPerNode == 0 ? kDisksPerNode : 1;
    scenario.nodes = disks / scenario.disks_per_node;
    ASSIGN_OR_RETURN(auto policy, MakePolicy(scenario.policy));
    ASSIGN_OR_RETURN(auto shadow, MakePolicy(scenario.policy));
    TimedPolicy timed(std::move(policy), std::move(shadow));
    ASSIGN_OR_RETURN(const Outcome outcome, Simulate(scenario, timed));
    ASSIGN_OR_RETURN(const TimedPolicy::Cost cost, timed.Finish());
    const double nanos = absl::ToDoubleNanoseconds(cost.cpu);
    const double viewer_seconds =
        absl::ToDoubleSeconds(outcome.measured * outcome.streams);
    return Record{
        {"disks", int64_t{disks}},
        {"load", load_},
        {"viewers", outcome.streams},
        {"reads", cost.reads},
        {"calls", cost.calls},
        {"ns_per_read", std::round(nanos / static_cast<double>(cost.reads))},
        {"ns_per_viewer_second", std::round(nanos / viewer_seconds)},
        {"memory_bytes", cost.memory_bytes},
        {"memory_per_viewer_bytes", cost.memory_bytes / outcome.streams},
        {"wait_slots.p99", Percentile(outcome.urgent.slots, 0.99)},
        {"urgent_ms.p99", Rounded(Percentile(outcome.urgent.ms, 0.99))},
        {"late_reads", outcome.late_reads}};
  }

  std::string disks_ = "160,10000";
  double load_ = 0.9;
  bool json_ = false;
  Scenario scenario_;
};

}  // namespace

std::unique_ptr<Command> MakeSchedulerCommand() {
  return std::make_unique<SchedulerCommand>();
}

}  // namespace segue::compare
