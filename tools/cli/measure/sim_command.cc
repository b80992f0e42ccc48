#include "absl/algorithm/container.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/cli/measure/study_commands.h"
#include "tools/sim/study/scenario_flags.h"
#include "tools/sim/study/study.h"

namespace segue {
namespace {

class SimCommand final : public Study {
 public:
  SimCommand()
      : Study({"urgent_ms.p99", "urgent_ms.max", "first_picture_ms.p99",
               "start_ms.p99", "wait_slots.p99", "streams", "stalls",
               "hiccup_fraction", "disk_busy", "peak_memory_bytes"}) {}

  Description Describe() override {
    return {
        .name = "sim",
        .summary = "Simulate scheduling policies in virtual time",
        .examples = {"segue sim --policy reddy --load 0.8 --urgent 0.8 "
                     "--latency-target 10",
                     "segue sim --policy segue,reddy,fifo --sweep "
                     "load=0.5:0.9:0.1 --plot p99.png",
                     "segue sim --policy bubbleup,sweep --disk-model barracuda "
                     "--rate 1.5Mbps "
                     "--streams 40 --workload turnover"},
        .flags = Flags({
            {"nodes",
             "Storage nodes (16; 1 if every policy is for a single disk)"},
            {"disks-per-node", "(10; likewise 1)"},
            {"load",
             "Viewers, as a share of what the disks could carry (0.8; with "
             "--streams, as many as are admitted)"},
            {"viewers", "Viewers, as a number"},
            {"workload",
             "jumps: as in the bench; bench: the same, with the bench's clips "
             "and its very jumps for the seed; churn: a stream ends and "
             "another starts; "
             "batch: several do in each interval; turnover: one leaves, and "
             "later one comes (jumps)"},
            {"dwell",
             "Mean time between one viewer's transitions (60s; 20s for bench)"},
            {"urgent", "The share of transitions that are urgent (1)"},
            {"batch", "Streams that end and start together (1)"},
            {"interval", "For batch and turnover (the policy's period)"},
            {"transitions",
             "How many to measure (50000; 500 for batch and turnover)"},
            {"seconds", "Or how long to measure, in virtual time"},
            {"seed", "The same seed gives the same run (1)"},
            {"network-delay", "Of each hop, and of timers, such as 1ms (0)"},
            {"clips", "Clips in the library (100; for bench, the bench's)"},
            {"clip-length",
             "Such as 4m; a random clip follows one that ends (endless; for "
             "bench, the bench's)"},
            {"layout", "stripe, overlapping or one-disk (the policy's own)"},
            {"copies", "Whole copies of each chunk (2)"},
            {"chunk", "The chunk size of an overlapping layout"},
            {"overlap", "What neighbouring chunks share"},
            {"hot-clips",
             "The share of clips that are hot (0.2 with any --hot flag)"},
            {"hot-requests", "The share of requests that they get (0.9)"},
            {"hot-copies", "Copies of each hot clip"},
        })};
  }

 private:
  void Prepare(std::vector<Parameters>& runs) const override {
    const bool single = absl::c_all_of(runs, [](const Parameters& run) {
      return SchemeOf(run.at("policy")).value_or(Scheme::kTwoDb) !=
             Scheme::kTwoDb;
    });
    for (Parameters& run : runs) {
      run.try_emplace("nodes", single ? "1" : "16");
      run.try_emplace("disks-per-node", single ? "1" : "10");
    }
  }

  absl::StatusOr<Record> Evaluate(const Parameters& run) const override {
    ASSIGN_OR_RETURN(const Scenario scenario, ReadScenario(run));
    ASSIGN_OR_RETURN(const Outcome outcome, Simulate(scenario));
    return Summarize(outcome);
  }
};

}  // namespace

std::unique_ptr<Command> MakeSimCommand() {
  return std::make_unique<SimCommand>();
}

}  // namespace segue
