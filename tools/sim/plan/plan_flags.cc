#include "tools/sim/plan/plan_flags.h"

#include "common/runtime/status.h"
#include "tools/sim/plan/advisor.h"
#include "tools/sim/plan/planner.h"

namespace segue {
namespace {

Prices ReadPrices(ParameterReader& flags) {
  constexpr double kMaxPrice = 1e12;
  const Prices defaults;
  return {
      .node = flags.Number("node-price", 0, kMaxPrice).value_or(defaults.node),
      .disk = flags.Number("disk-price", 0, kMaxPrice).value_or(defaults.disk),
      .megabyte = flags.Number("memory-price", 0, kMaxPrice)
                      .value_or(defaults.megabyte)};
}

absl::StatusOr<Record> PlanGivenServer(ParameterReader& flags) {
  for (const char* name :
       {"library", "capacity", "disks-per-node", "max-latency"}) {
    if (flags.Has(name)) flags.Fail(name, "needs --viewers");
  }
  ServerSpec server{.policy = flags.Policy(), .prices = ReadPrices(flags)};
  server.bytes_per_second =
      flags.Rate("rate").value_or(server.bytes_per_second);
  server.disks = flags.Count("disks", 1, 10'000).value_or(1);
  server.striped = flags.Choice("array", {"independent", "striped"}) == 1;
  server.streams = flags.Count("streams", 1, 100'000);
  server.memory_bytes = flags.Bytes("memory");
  if (server.policy.survive != Survive::kNone)
    flags.Fail("survive", "needs --viewers");
  RETURN_IF_ERROR(flags.status());
  return PlanServer(server);
}

absl::StatusOr<Record> PlanForViewers(ParameterReader& flags,
                                      const Parameters& parameters) {
  for (const char* name : {"disks", "array", "memory"}) {
    if (flags.Has(name)) flags.Fail(name, "cannot go with --viewers");
  }
  Requirements needs{
      .policy = flags.Policy(),
      .disk_model =
          flags.Has("disk-model") ? parameters.at("disk-model") : "reddy",
      .block_chosen = flags.Has("block-size"),
      .viewers = flags.Count("viewers", 1, 100'000'000).value_or(1),
      .library_bytes = flags.Bytes("library").value_or(0),
      .max_latency = flags.Time("max-latency"),
      .prices = ReadPrices(flags)};
  needs.bytes_per_second = flags.Rate("rate").value_or(needs.bytes_per_second);
  needs.max_disks_per_node =
      flags.Count("disks-per-node", 1, 100).value_or(needs.max_disks_per_node);
  int64_t& capacity = needs.policy.disk_model.capacity_bytes;
  capacity = flags.Bytes("capacity").value_or(capacity);
  RETURN_IF_ERROR(flags.status());
  return RecommendCluster(needs);
}

}  // namespace

absl::StatusOr<Record> Plan(const Parameters& parameters) {
  ParameterReader flags(parameters);
  return flags.Has("viewers") ? PlanForViewers(flags, parameters)
                              : PlanGivenServer(flags);
}

}  // namespace segue
