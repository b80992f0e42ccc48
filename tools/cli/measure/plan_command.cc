#include "tools/cli/measure/study_commands.h"
#include "tools/sim/plan/plan_flags.h"
#include "tools/sim/study/study.h"

namespace segue {
namespace {

class PlanCommand final : public Study {
 public:
  PlanCommand()
      : Study({"memory_bytes", "streams", "nodes", "disks_per_node",
               "block_bytes", "groups", "segment_bytes", "period_ms",
               "worst_latency_ms", "first_picture_ms", "cost_per_stream"}) {}

  Description Describe() override {
    return {
        .name = "plan",
        .summary =
            "Work out streams, latency, memory and cost, or the cluster "
            "for an audience",
        .examples = {"segue plan --policy bubbleup --disk-model barracuda "
                     "--rate 1.5Mbps "
                     "--streams 40 --fast-scans 2",
                     "segue plan --policy sweep,gss,fixed-stretch --disk-model "
                     "barracuda "
                     "--rate 1.5Mbps --memory 32MB",
                     "segue plan --viewers 5000 --rate 8Mbps --library 100TB "
                     "--disk-model "
                     "hdd --survive node"},
        .flags = Flags({
            {"streams",
             "Streams to carry, over all the disks (the policy's own choice)"},
            {"memory",
             "Carry as many streams as fit in this much, such as 32MB"},
            {"disks", "Disks in the server (1)"},
            {"array",
             "independent, or striped: all disks serve each read "
             "(independent)"},
            {"viewers", "Recommend a cluster for this many viewers at once"},
            {"library",
             "With --viewers: the size of one copy of all clips, such as 40TB"},
            {"capacity",
             "With --viewers: the size of a disk (the disk model's)"},
            {"disks-per-node",
             "With --viewers: the most that a node can hold (12)"},
            {"max-latency",
             "With --viewers: the longest that a jump may take, such as 250ms"},
            {"node-price", "Of a server with one disk (3500, as in 1997)"},
            {"disk-price", "Of each further disk (500)"},
            {"memory-price", "Of a megabyte (20)"},
        })};
  }

 private:
  absl::StatusOr<Record> Evaluate(const Parameters& run) const override {
    return Plan(run);
  }
};

}  // namespace

std::unique_ptr<Command> MakePlanCommand() {
  return std::make_unique<PlanCommand>();
}

}  // namespace segue
