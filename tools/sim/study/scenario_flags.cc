#include "tools/sim/study/scenario_flags.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "common/metrics/percentile.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/long_reads.h"

namespace segue {
namespace {

constexpr int kMaxDisks = 10'000;
constexpr int64_t kMaxTransitions = 100'000'000;

// The clips that `segue bench` generates unless it is told otherwise.
void UseBenchClips(Scenario& scenario) {
  constexpr int64_t kUnitsPerDisk = 32;
  constexpr int64_t kUnitsPerRealDisk = 8;
  const PolicyOptions& policy = scenario.policy;
  const int64_t block = policy.block_bytes;
  const int64_t unit =
      ReadsStripeUnits(policy)
          ? ChooseStripeBytes(policy.disk_model.MeanCost(block),
                              scenario.bytes_per_second)
          : block;
  const int64_t units =
      policy.disk_model.delays ? kUnitsPerDisk : kUnitsPerRealDisk;
  const int disks = scenario.nodes * scenario.disks_per_node;
  scenario.clips = std::clamp(disks, 2, 16);
  const int64_t blocks = std::max(kUnitsPerDisk, units * unit / block) *
                         std::max(disks, scenario.clips) / scenario.clips;
  scenario.clip_length =
      absl::Seconds(blocks * block / scenario.bytes_per_second);
}

void ReadClips(ParameterReader& flags, Scenario& scenario) {
  scenario.bytes_per_second =
      flags.Rate("rate").value_or(scenario.bytes_per_second);
  if (scenario.workload == Workload::kBench && flags.status().ok()) {
    UseBenchClips(scenario);
  }
  scenario.clips = flags.Count("clips", 1, 100'000).value_or(scenario.clips);
  scenario.clip_length =
      flags.Time("clip-length").value_or(scenario.clip_length);
  if (const auto kind =
          flags.Choice("layout", {"stripe", "overlapping", "one-disk"})) {
    scenario.layout = static_cast<LayoutSpec::Kind>(*kind);
  }
  scenario.copies = flags.Count("copies", 1, 16);
  scenario.chunk_bytes = flags.Bytes("chunk");
  scenario.overlap_bytes = flags.Bytes("overlap");
  if (flags.Has("hot-clips") || flags.Has("hot-requests") ||
      flags.Has("hot-copies")) {
    scenario.hot_clips = flags.Number("hot-clips", 0, 1).value_or(0.2);
    scenario.hot_requests = flags.Number("hot-requests", 0, 1).value_or(0.9);
    scenario.hot_copies = flags.Count("hot-copies", 1, 16).value_or(1);
  }
  const double transfer = scenario.policy.disk_model.LeastBytesPerSecond();
  if (!scenario.policy.whole_blocks && scenario.bytes_per_second > transfer) {
    flags.Fail("rate", absl::StrCat("is above the disk's transfer rate of ",
                                    FormatRate(transfer)));
  }
}

void ReadWorkload(ParameterReader& flags, Scenario& scenario) {
  if (flags.Has("load") && flags.Has("viewers")) {
    flags.Fail("load", "cannot go with --viewers");
  }
  scenario.viewers = flags.Count("viewers", 1, 1'000'000);
  scenario.load = flags.Number("load", 0, 100);
  const bool to_limit = flags.Has("streams") && SchemeOf(scenario.policy.name);
  if (!to_limit) scenario.load = scenario.load.value_or(0.8);

  scenario.workload = static_cast<Workload>(
      flags.Choice("workload", {"jumps", "churn", "batch", "turnover", "bench"})
          .value_or(flags.Has("batch") ? 2 : 0));
  if (scenario.workload == Workload::kBench) {
    scenario.dwell = kDefaultDwell;
    for (const char* name :
         {"urgent", "hot-clips", "hot-requests", "hot-copies"}) {
      if (flags.Has(name)) flags.Fail(name, "cannot go with --workload bench");
    }
  }
  // These workloads make few transitions in a period, so fewer are measured.
  const bool slow = scenario.workload == Workload::kBatch ||
                    scenario.workload == Workload::kTurnover;
  scenario.dwell = flags.Time("dwell").value_or(scenario.dwell);
  scenario.urgent_share = flags.Number("urgent", 0, 1).value_or(1);
  scenario.batch = flags.Count("batch", 1, 10'000).value_or(1);
  scenario.interval = flags.Time("interval");
  scenario.duration = flags.Time("seconds").value_or(scenario.duration);
  scenario.transitions = flags.Count("transitions", 1, kMaxTransitions)
                             .value_or(flags.Has("seconds") ? kMaxTransitions
                                       : slow               ? 500
                                                            : 50'000);
  scenario.seed = flags.Count("seed", 0, int64_t{1} << 53).value_or(1);
}

void AddPercentiles(const std::string& name, const std::vector<double>& samples,
                    bool whole, Record& record) {
  for (const auto& [part, share] :
       {std::pair(".p50", 0.5), std::pair(".p99", 0.99),
        std::pair(".max", 1.0)}) {
    const double value = Percentile(samples, share);
    record.push_back({name + part, std::round(value * 1000) / 1000});
    if (whole) record.back().value = static_cast<int64_t>(value);
  }
  if (whole) return;
  const double mean = std::accumulate(samples.begin(), samples.end(), 0.0) /
                      std::max<size_t>(1, samples.size());
  record.push_back({name + ".mean", std::round(mean * 1000) / 1000});
  record.push_back({name + ".count", std::ssize(samples)});
}

}  // namespace

absl::StatusOr<Scenario> ReadScenario(const Parameters& parameters) {
  ParameterReader flags(parameters);
  Scenario scenario{.policy = flags.Policy()};
  scenario.nodes = flags.Count("nodes", 1, kMaxDisks).value_or(1);
  scenario.disks_per_node =
      flags.Count("disks-per-node", 1, kMaxDisks).value_or(1);
  if (scenario.nodes * scenario.disks_per_node > kMaxDisks) {
    flags.Fail("nodes",
               absl::StrCat("the limit is ", kMaxDisks, " disks in all"));
  }
  if (flags.Has("network-delay")) {
    const absl::StatusOr<absl::Duration> delay =
        ParseTime(parameters.at("network-delay"));
    if (delay.ok() && *delay < absl::Seconds(1)) {
      scenario.network_delay = *delay;
    } else {
      flags.Fail("network-delay", "must be a time under a second, such as 1ms");
    }
  }
  ReadWorkload(flags, scenario);
  ReadClips(flags, scenario);
  RETURN_IF_ERROR(flags.status());
  return scenario;
}

Record Summarize(const Outcome& outcome) {
  Record record = {{"streams", outcome.streams},
                   {"refused", outcome.refused},
                   {"transitions", outcome.transitions},
                   {"refused_transitions", outcome.refused_transitions},
                   {"slot_ms", absl::ToDoubleMilliseconds(outcome.slot)}};
  AddPercentiles("wait_slots", outcome.urgent.slots, true, record);
  AddPercentiles("urgent_ms", outcome.urgent.ms, false, record);
  AddPercentiles("first_picture_ms", outcome.urgent.first_picture_ms, false,
                 record);
  if (!outcome.start.ms.empty()) {
    AddPercentiles("start_wait_slots", outcome.start.slots, true, record);
    AddPercentiles("start_ms", outcome.start.ms, false, record);
  }
  record.insert(record.end(),
                {{"reads", outcome.reads},
                 {"late_reads", outcome.late_reads},
                 {"stalls", outcome.stalls},
                 {"hiccup_fraction", outcome.hiccup_fraction},
                 {"disk_busy", outcome.disk_busy},
                 {"peak_memory_bytes", outcome.peak_memory_bytes},
                 {"moves.backward", outcome.backward_moves},
                 {"moves.forward", outcome.forward_moves},
                 {"moves.replica", outcome.replica_moves},
                 {"virtual_seconds", absl::ToDoubleSeconds(outcome.measured)},
                 {"overtaken", outcome.overtaken},
                 {"ended", outcome.ended}});
  if (outcome.stripe_bytes > 0) {
    record.push_back({"stripe_bytes", outcome.stripe_bytes});
  }
  return record;
}

}  // namespace segue
