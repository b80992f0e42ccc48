#include "tools/plan/plan_command.h"

#include "common/status.h"
#include "tools/plan/advisor.h"
#include "tools/plan/planner.h"
#include "tools/study/study.h"

namespace segue {
namespace {

Prices ReadPrices(ParameterReader& flags) {
  constexpr double kMost = 1e12;
  const Prices usual;
  return {.node = flags.Number("node-price", 0, kMost).value_or(usual.node),
          .disk = flags.Number("disk-price", 0, kMost).value_or(usual.disk),
          .megabyte =
              flags.Number("memory-price", 0, kMost).value_or(usual.megabyte)};
}

absl::StatusOr<Record> PlanForwards(ParameterReader& flags) {
  for (const char* name :
       {"library", "capacity", "disks-per-node", "max-latency"}) {
    if (flags.Has(name)) flags.Fail(name, "needs --viewers");
  }
  Question question{.policy = flags.Policy(), .prices = ReadPrices(flags)};
  question.bytes_per_second =
      flags.Rate("rate").value_or(question.bytes_per_second);
  question.disks = flags.Count("disks", 1, 10'000).value_or(1);
  question.striped = flags.Choice("array", {"independent", "striped"}) == 1;
  question.streams = flags.Count("streams", 1, 100'000);
  question.memory_bytes = flags.Bytes("memory");
  if (question.policy.survive != Survive::kNone)
    flags.Fail("survive", "needs --viewers");
  RETURN_IF_ERROR(flags.status());
  return Answer(question);
}

absl::StatusOr<Record> PlanBackwards(ParameterReader& flags,
                                     const Parameters& parameters) {
  for (const char* name : {"disks", "array", "memory"}) {
    if (flags.Has(name)) flags.Fail(name, "cannot go with --viewers");
  }
  Need need{.policy = flags.Policy(),
            .disk_model =
                flags.Has("disk-model") ? parameters.at("disk-model") : "reddy",
            .block_chosen = flags.Has("block-size"),
            .viewers = flags.Count("viewers", 1, 100'000'000).value_or(1),
            .library_bytes = flags.Bytes("library").value_or(0),
            .max_latency = flags.Time("max-latency"),
            .prices = ReadPrices(flags)};
  need.bytes_per_second = flags.Rate("rate").value_or(need.bytes_per_second);
  need.most_disks_per_node =
      flags.Count("disks-per-node", 1, 100).value_or(need.most_disks_per_node);
  int64_t& capacity = need.policy.disk_model.capacity_bytes;
  capacity = flags.Bytes("capacity").value_or(capacity);
  RETURN_IF_ERROR(flags.status());
  return Recommend(need);
}

class PlanCommand final : public Study {
 public:
  PlanCommand()
      : Study({"memory_bytes", "streams", "nodes", "disks_per_node",
               "block_bytes", "groups", "segment_bytes", "period_ms",
               "worst_latency_ms", "cost_per_stream"}) {}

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

absl::StatusOr<Record> Plan(const Parameters& parameters) {
  ParameterReader flags(parameters);
  return flags.Has("viewers") ? PlanBackwards(flags, parameters)
                              : PlanForwards(flags);
}

std::unique_ptr<Command> MakePlanCommand() {
  return std::make_unique<PlanCommand>();
}

}  // namespace segue
