#include "tools/sim/plan/plan_flags.h"

#include "common/runtime/status.h"
#include "tools/sim/plan/advisor.h"
#include "tools/sim/plan/planner.h"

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

}  // namespace

absl::StatusOr<Record> Plan(const Parameters& parameters) {
  ParameterReader flags(parameters);
  return flags.Has("viewers") ? PlanBackwards(flags, parameters)
                              : PlanForwards(flags);
}

}  // namespace segue
