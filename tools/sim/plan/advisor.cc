#include "tools/sim/plan/advisor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/long_reads.h"

namespace segue {
namespace {

constexpr int kMaxDisks = 10'000;
constexpr int64_t kLargestBlockBytes = 8 << 20;
constexpr absl::Duration kQuickRead = absl::Milliseconds(100);
// Half of a 10 Gb/s link: a network node takes in all that it sends out.
constexpr double kNetworkNodeBytesPerSecond = 5e9 / 8;

struct Design {
  PolicyOptions policy;
  int nodes = 0;
  int disks_per_node = 0;
  int64_t admitted = 0;
  double stored_bytes = 0;
  bool limited_by_space = false;
  // PlanServer()'s figures for a sample server with these disks.
  Record plan;
  double cost = 0;
};

std::string ShellWord(const std::string& word) {
  if (word.find_first_of(" \t\n'\"\\$`&|;<>()*?[]{}#~!") == std::string::npos) {
    return word;
  }
  return absl::StrCat("'", absl::StrReplaceAll(word, {{"'", "'\\''"}}), "'");
}

// Sets design.nodes to the fewest nodes that meet the requirements.
absl::Status AddNodes(const Requirements& needs, double disks_for_time,
                      double disks_for_space, Design& design) {
  const Survive survive = needs.policy.survive;
  const int each = design.disks_per_node;
  // What is left after the loss must hold every copy again.
  const int lost = survive == Survive::kNode   ? each
                   : survive == Survive::kDisk ? 1
                                               : 0;
  design.limited_by_space = disks_for_space > disks_for_time;
  const double disks =
      std::max({disks_for_time * 0.99, disks_for_space, 2.0}) + lost;
  for (double nodes = std::ceil(disks / each); nodes * each <= kMaxDisks;
       ++nodes) {
    design.nodes = static_cast<int>(nodes);
    ASSIGN_OR_RETURN(design.admitted,
                     AdmissionLimit(design.policy, needs.bytes_per_second,
                                    design.nodes, each));
    if (design.admitted >= needs.viewers) return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      design.limited_by_space ? "the library" : "the audience", " needs about ",
      std::ceil(disks), " ", needs.policy.disk_model.name,
      " disks, and the limit for one cluster is ", kMaxDisks));
}

absl::StatusOr<Design> BestFor(const Requirements& needs, int64_t block_bytes) {
  Design design{.policy = needs.policy};
  design.policy.block_bytes = block_bytes;
  design.policy.whole_blocks = true;

  // With this many disks, the rounding to whole streams does not matter.
  constexpr int kSample = 128;
  ServerSpec sample{.policy = design.policy,
                    .bytes_per_second = needs.bytes_per_second,
                    .disks = kSample};
  sample.policy.survive = Survive::kNone;
  ASSIGN_OR_RETURN(const Tuning tuning, ParseTuning(needs.policy.settings));
  if (tuning.streams > 0) sample.streams = tuning.streams * kSample;
  ASSIGN_OR_RETURN(design.plan, PlanServer(sample));
  ASSIGN_OR_RETURN(
      const int64_t admitted,
      AdmissionLimit(sample.policy, needs.bytes_per_second, 1, kSample));
  const absl::Duration latency =
      absl::Milliseconds(NumberIn(design.plan, "worst_latency_ms").value_or(0));
  if (latency > needs.max_latency.value_or(latency)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "with blocks of ", FormatBytes(block_bytes), " the worst latency is ",
        FormatTime(latency), ", which is over --max-latency"));
  }

  ASSIGN_OR_RETURN(const std::unique_ptr<Policy> policy,
                   MakePolicy(design.policy));
  const LayoutSpec layout = policy->DefaultLayout();
  design.stored_bytes =
      static_cast<double>(needs.library_bytes) * layout.copies;
  if (layout.overlap_bytes > 0) {
    design.stored_bytes *= static_cast<double>(layout.chunk_bytes) /
                           (layout.chunk_bytes - layout.overlap_bytes);
  }
  const double disks_for_time =
      static_cast<double>(needs.viewers) * kSample / admitted;
  const double disks_for_space =
      design.stored_bytes /
      std::max<int64_t>(1, needs.policy.disk_model.capacity_bytes);

  absl::StatusOr<Design> best;
  for (int each = 1; each <= needs.max_disks_per_node; ++each) {
    design.disks_per_node = each;
    if (absl::Status status =
            AddNodes(needs, disks_for_time, disks_for_space, design);
        !status.ok()) {
      if (!best.ok()) best = std::move(status);
      continue;
    }
    design.cost = needs.prices.Total(design.nodes, design.nodes * each, 0);
    if (!best.ok() || design.cost < best->cost) best = design;
  }
  return best;
}

Record Describe(const Requirements& needs, const Design& design) {
  const PolicyOptions& policy = design.policy;
  const auto network_nodes =
      static_cast<int64_t>(std::ceil(needs.viewers * needs.bytes_per_second /
                                     kNetworkNodeBytesPerSecond) +
                           (policy.survive == Survive::kNode ? 1 : 0));
  constexpr const char* kSurvive[] = {"none", "disk", "node"};
  std::string command = absl::StrCat(
      "segue up --dir cluster --nodes ", design.nodes, " --disks-per-node ",
      design.disks_per_node, " --network-nodes ", network_nodes,
      " --disk-model ", ShellWord(needs.disk_model), " --block-size ",
      policy.block_bytes / 1024, "KiB --survive ",
      kSurvive[static_cast<int>(policy.survive)], " --policy ", policy.name);
  for (const auto& [name, value] : policy.settings) {
    absl::StrAppend(&command, " --", name, " ", ShellWord(value));
  }
  const auto figure = [&design](const char* name) {
    return NumberIn(design.plan, name).value_or(0);
  };
  const double memory =
      std::max(figure("memory_bytes"), figure("memory_bound_bytes")) /
      figure("streams") * needs.viewers;
  Record record = {
      {"viewers", needs.viewers},
      {"nodes", int64_t{design.nodes}},
      {"disks_per_node", int64_t{design.disks_per_node}},
      {"network_nodes", network_nodes},
      {"block_bytes", policy.block_bytes},
      {"limited_by", design.limited_by_space ? "disk space" : "disk time"},
      {"stream_limit", design.admitted},
      {"stored_bytes", static_cast<int64_t>(design.stored_bytes)},
      {"segment_bytes", static_cast<int64_t>(figure("segment_bytes"))},
      {"period_ms", figure("period_ms")},
      {"memory_bytes", static_cast<int64_t>(memory)},
      {"worst_latency_ms", figure("worst_latency_ms")},
      {"command", command}};
  if (ReadsStripeUnits(policy)) {
    record.insert(
        record.end(),
        {{"stripe_bytes", static_cast<int64_t>(figure("stripe_bytes"))},
         {"first_picture_ms", figure("first_picture_ms")}});
  }
  return record;
}

// Where the stripe unit saves the seeks, a larger block gains nothing.
absl::StatusOr<Design> BestUpToDefaultBlock(const Requirements& needs) {
  absl::StatusOr<Design> design = BestFor(needs, kDefaultBlockBytes);
  for (int64_t block = kDefaultBlockBytes / 2;
       !design.ok() && needs.max_latency && block >= kPageBytes; block /= 2) {
    design = BestFor(needs, block);
  }
  return design;
}

absl::StatusOr<Design> BestOfAllBlocks(const Requirements& needs) {
  absl::StatusOr<Design> best = BestFor(needs, kPageBytes);
  for (int64_t block = 2 * kPageBytes; block <= kLargestBlockBytes;
       block *= 2) {
    if (best.ok() && !needs.max_latency &&
        needs.policy.disk_model.MeanReadTime(block) > kQuickRead)
      break;
    absl::StatusOr<Design> design = BestFor(needs, block);
    // Of two that cost the same, the smaller block answers sooner.
    if (design.ok() && (!best.ok() || design->cost < best->cost))
      best = std::move(design);
  }
  return best;
}

absl::StatusOr<Design> Best(const Requirements& needs) {
  if (needs.block_chosen) return BestFor(needs, needs.policy.block_bytes);
  return ReadsStripeUnits(needs.policy) ? BestUpToDefaultBlock(needs)
                                        : BestOfAllBlocks(needs);
}

}  // namespace

absl::StatusOr<Record> RecommendCluster(const Requirements& needs) {
  const DiskModel& drive = needs.policy.disk_model;
  if (needs.library_bytes > 0 && drive.capacity_bytes == 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the size of a ", drive.name, " disk is not known; give --capacity"));
  }
  ASSIGN_OR_RETURN(const Design best, Best(needs));
  return Describe(needs, best);
}

}  // namespace segue
