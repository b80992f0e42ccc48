#include "tools/sim/papers/comparison.h"

#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "tools/sim/plan/plan_flags.h"
#include "tools/sim/study/scenario_flags.h"
#include "tools/sim/study/study.h"

namespace segue {
namespace {

double NumberOf(const Record& record, absl::string_view name) {
  const std::optional<double> number = NumberIn(record, name);
  SEGUE_CHECK(number.has_value());
  return number.value_or(0);
}

}  // namespace

Parameters ParseFlags(absl::string_view flags) {
  Parameters parameters;
  const std::vector<std::string> words =
      absl::StrSplit(flags, ' ', absl::SkipEmpty());
  for (size_t i = 0; i + 1 < words.size(); i += 2) {
    parameters[words[i].substr(2)] = words[i + 1];
  }
  return parameters;
}

double Planned(absl::string_view flags, absl::string_view field) {
  return NumberOf(Plan(ParseFlags(flags)).value(), field);
}

void Batch::Run() {
  std::vector<std::pair<const std::string, Outcome>*> runs;
  runs.reserve(outcomes_.size());
  for (auto& run : outcomes_) runs.push_back(&run);
  InParallel(runs.size(), [&runs](size_t i) {
    runs[i]->second =
        Simulate(ReadScenario(ParseFlags(runs[i]->first)).value()).value();
  });
}

double Batch::Get(const std::string& flags, absl::string_view field) const {
  return NumberOf(Summarize(outcome(flags)), field);
}

}  // namespace segue
