#include "coordinator/scheduling/papers/tuning.h"

#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

constexpr int kMaxCount = 100'000;

template <typename Count>
absl::Status SetCount(absl::string_view text, int least, Count& count) {
  ASSIGN_OR_RETURN(const double value, ParseNumber(text));
  if (value < least || value > kMaxCount || value != std::floor(value)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "'", text, "' is not a whole number from ", least, " to ", kMaxCount));
  }
  count = static_cast<int>(value);
  return absl::OkStatus();
}

template <typename Value>
absl::Status SetChoice(absl::string_view text, Value& value,
                       const std::vector<std::pair<const char*, Value>>& all) {
  std::vector<const char*> names;
  for (const auto& [name, meaning] : all) {
    names.push_back(name);
    if (!absl::EqualsIgnoreCase(name, text)) continue;
    value = meaning;
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("'", text, "' is not one of ", absl::StrJoin(names, ", ")));
}

absl::Status Set(absl::string_view name, absl::string_view text, Tuning& to) {
  using Moves = Tuning::Moves;
  using Prebuffer = Tuning::Prebuffer;
  if (name == "rate") {
    ASSIGN_OR_RETURN(to.bytes_per_second, ParseBytesPerSecond(text));
    if (to.bytes_per_second >= 125) return absl::OkStatus();
    return absl::InvalidArgumentError("must be at least 1 kb/s");
  }
  if (name == "busy-share") {
    ASSIGN_OR_RETURN(to.busy_share, ParseNumber(text));
    if (to.busy_share > 0 && to.busy_share < 1) return absl::OkStatus();
    return absl::InvalidArgumentError("must lie between 0 and 1");
  }
  if (name == "streams") return SetCount(text, 1, to.streams);
  if (name == "latency-target") return SetCount(text, 0, to.latency_target);
  if (name == "slack") return SetCount(text, 0, to.slack);
  if (name == "safe-slack") return SetCount(text, 1, to.safe_slack);
  if (name == "cushion") return SetCount(text, 0, to.cushion);
  if (name == "fast-scans") return SetCount(text, 0, to.fast_scans);
  if (name == "trade") return SetCount(text, 0, to.trade);
  if (name == "partitions") return SetCount(text, 1, to.partitions);
  if (name == "groups") {
    return text == "best" ? absl::OkStatus() : SetCount(text, 1, to.groups);
  }
  if (name == "moves") {
    return SetChoice(text, to.moves,
                     {{"none", Moves::kNone},
                      {"backward", Moves::kBackward},
                      {"both", Moves::kBoth}});
  }
  if (name == "forward") {
    return SetChoice(text, to.forward_always,
                     {{"once", false}, {"always", true}});
  }
  if (name == "bump-test") {
    return SetChoice(text, to.per_request_bumps,
                     {{"cycle", false}, {"request", true}});
  }
  if (name == "buffers") {
    return SetChoice(text, to.shared_buffers,
                     {{"shared", true}, {"private", false}});
  }
  if (name == "prebuffer") {
    return SetChoice(text, to.prebuffer,
                     {{"none", Prebuffer::kNone},
                      {"simple", Prebuffer::kSimple},
                      {"incremental", Prebuffer::kIncremental}});
  }
  return absl::InvalidArgumentError("no policy has this setting");
}

}  // namespace

absl::StatusOr<Tuning> ParseTuning(
    const std::map<std::string, std::string>& settings) {
  Tuning tuning;
  for (const auto& [name, text] : settings) {
    RETURN_IF_ERROR(Annotate(Set(name, text, tuning), "--" + name));
  }
  return tuning;
}

}  // namespace segue
