#include "tools/bench/link/rate_trace.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace segue {
namespace {

constexpr double kShortestStepMs = 0.001;
constexpr double kLongestStepMs = 86'400'000;
constexpr double kHighestKbps = 100'000'000;

// False for anything outside the range, which includes NaN.
bool ParseNumber(absl::string_view text, double low, double high,
                 double& number) {
  return absl::SimpleAtod(text, &number) && number >= low && number <= high;
}

}  // namespace

absl::StatusOr<RateTrace> RateTrace::Parse(absl::string_view text) {
  std::vector<Step> steps;
  Step last;
  int line_number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++line_number;
    const std::vector<absl::string_view> words =
        absl::StrSplit(line.substr(0, line.find('#')), absl::ByAnyChar(" \t\r"),
                       absl::SkipEmpty());
    if (words.empty()) continue;
    const auto refuse = [&](absl::string_view why) {
      return absl::InvalidArgumentError(
          absl::StrCat("line ", line_number, ": ", why));
    };
    double ms = 0;
    double kbps = 0;
    if (words.size() != 2) {
      return refuse("expected two numbers, milliseconds and kb/s");
    }
    if (!ParseNumber(words[0], kShortestStepMs, kLongestStepMs, ms)) {
      return refuse("the milliseconds must be a number from 0.001 to a day");
    }
    if (!ParseNumber(words[1], 0, kHighestKbps, kbps)) {
      return refuse("the kb/s must be a number from 0 to 100000000");
    }
    last = {.end_ms = last.end_ms + ms,
            .total_bytes = last.total_bytes + ms * kbps / 8,
            .bytes_per_ms = kbps / 8};
    steps.push_back(last);
  }
  if (last.total_bytes < 1) {
    return absl::InvalidArgumentError(
        "the trace carries nothing; it needs a line with a rate above 0");
  }
  return RateTrace(std::move(steps));
}

absl::Duration RateTrace::FinishTime(absl::Duration start,
                                     int64_t bytes) const {
  const Step& whole = steps_.back();
  const double start_ms = absl::ToDoubleMilliseconds(start);
  const double phase_ms = std::fmod(start_ms, whole.end_ms);
  const Step& first = *std::partition_point(
      steps_.begin(), steps_.end() - 1,
      [&](const Step& step) { return step.end_ms <= phase_ms; });
  // Bytes are counted from the start of the repetition in which sending begins.
  const double goal = first.total_bytes -
                      (first.end_ms - phase_ms) * first.bytes_per_ms +
                      static_cast<double>(bytes);
  const double repetitions = std::ceil(goal / whole.total_bytes) - 1;
  const double rest =
      std::min(goal - repetitions * whole.total_bytes, whole.total_bytes);
  const Step& last = *std::partition_point(
      steps_.begin(), steps_.end() - 1, [&](const Step& step) {
        return step.total_bytes < rest || step.total_bytes == 0;
      });
  const double finish_ms = start_ms - phase_ms + repetitions * whole.end_ms +
                           last.end_ms -
                           (last.total_bytes - rest) / last.bytes_per_ms;
  return std::max(start, absl::Milliseconds(finish_ms));
}

}  // namespace segue
