#include "coordinator/scheduling/policy_registry.h"

#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "coordinator/scheduling/fifo_policy.h"
#include "coordinator/scheduling/papers/policies.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/segue_policy.h"

namespace segue {
namespace {

constexpr std::pair<absl::string_view, Scheme> kSchemes[] = {
    {"2db", Scheme::kTwoDb},
    {"bubbleup", Scheme::kBubbleUp},
    {"fixed-stretch", Scheme::kFixedStretch},
    {"sweep", Scheme::kSweep},
    {"gss", Scheme::kGss},
    {"adaptive-cycle", Scheme::kAdaptive}};

constexpr PolicySetting kSettings[] = {
    {"rate",
     "reddy, 2db, bubbleup, fixed-stretch, sweep, gss, adaptive-cycle: the bit "
     "rate that slots are sized for (200KiB/s)"},
    {"streams",
     "2db, bubbleup, fixed-stretch, sweep, gss, adaptive-cycle: slots in a "
     "disk's cycle (the most within 80% of its transfer rate and a 6 s "
     "period)"},
    {"moves", "reddy: none, backward or both (both)"},
    {"forward",
     "reddy: move a stream forward once after its jump, or always (always)"},
    {"latency-target",
     "reddy: slots that an urgent request should wait at most (5)"},
    {"slack",
     "reddy: slots that a read may be moved (the frame less the safe slack)"},
    {"safe-slack",
     "reddy: slots kept between a read and its play (4, and at least 256 ms)"},
    {"cushion",
     "2db: slots of each disk's cycle that no stream is admitted to (2)"},
    {"fast-scans",
     "bubbleup: jumps in a cycle that may bump other streams (0)"},
    {"trade",
     "bubbleup: how many of those a full disk gives up to admit more streams "
     "(0)"},
    {"bump-test",
     "bubbleup: limit bumps by cycle, or by what each request can bear "
     "(cycle)"},
    {"buffers",
     "bubbleup, fixed-stretch, sweep, gss: shared or private (shared)"},
    {"partitions",
     "fixed-stretch, sweep, gss: regions of the disk, one served in each "
     "period (1)"},
    {"groups",
     "gss: sweeps in each period (best: the count that needs least memory)"},
    {"prebuffer", "adaptive-cycle: none, simple or incremental (simple)"},
    {"busy-share",
     "adaptive-cycle: the part of a cycle not left for incremental "
     "pre-buffering (0.9)"}};

}  // namespace

std::vector<std::string> PolicyNames() {
  std::vector<std::string> names = {"segue", "reddy"};
  for (const auto& [name, scheme] : kSchemes) names.emplace_back(name);
  names.emplace_back("fifo");
  return names;
}

std::optional<Scheme> SchemeOf(absl::string_view policy) {
  for (const auto& [name, scheme] : kSchemes) {
    if (name == policy) return scheme;
  }
  return std::nullopt;
}

bool PolicySetting::Tunes(absl::string_view policy) const {
  const absl::string_view text = help;
  const std::vector<absl::string_view> policies =
      absl::StrSplit(text.substr(0, text.find(':')), ", ");
  return absl::c_linear_search(policies, policy);
}

absl::Span<const PolicySetting> PolicySettings() { return kSettings; }

absl::StatusOr<std::unique_ptr<Policy>> MakePolicy(
    const PolicyOptions& options) {
  ASSIGN_OR_RETURN(const Tuning tuning, ParseTuning(options.settings));
  if (options.name == "segue") return MakeSeguePolicy(options);
  if (options.name == "fifo") return MakeFifoPolicy(options);
  if (options.name == "reddy") return MakeReddyPolicy(options, tuning);
  const std::optional<Scheme> scheme = SchemeOf(options.name);
  if (!scheme.has_value()) {
    return absl::InvalidArgumentError(
        absl::StrCat("unknown policy '", options.name, "'; choose from ",
                     absl::StrJoin(PolicyNames(), ", ")));
  }
  if (*scheme == Scheme::kTwoDb) return MakeTwoDbPolicy(options, tuning);
  return MakeSingleDiskPolicy(*scheme, options, tuning);
}

}  // namespace segue
