#include "tools/cli/measure/sim_links_command.h"

#include <cstdint>
#include <iostream>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/runtime/text_file.h"
#include "tools/sim/links/link_simulator.h"

namespace segue {
namespace {

absl::Status CheckRange(absl::string_view flag, double value, double least,
                        double most) {
  if (value >= least && value <= most) return absl::OkStatus();
  return UsageError(absl::StrCat(flag, " must be from ", least, " to ", most));
}

absl::StatusOr<links::Trace> ReadTrace(const std::string& path) {
  const absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return text.status();
  absl::StatusOr<links::Trace> trace = links::ParseTrace(*text);
  if (trace.ok()) return trace;
  return absl::InvalidArgumentError(
      absl::StrCat(path, ": ", trace.status().message()));
}

class SimLinksCommand : public Command {
 public:
  Description Describe() override {
    return {
        "sim-links",
        "Simulate adaptive quality on slow links, beside a model of hls.js",
        {"segue sim-links", "segue sim-links --link 4g --scale 0.5 tram.txt"},
        {{"traces", &paths_,
          "Files with lines of \"MILLISECONDS KB/S\"; made up if none is "
          "given"},
         {"--link", &link_,
          "3g, 4g or wifi, which sets the ladder and round trip; by default 3g "
          "for files, and otherwise all three"},
         {"--scale", &scale_, "Multiplies the link's rate"},
         {"--seconds", &scenario_.seconds, "The length of a run"},
         {"--jump-every", &scenario_.jump_every_seconds,
          "The mean seconds between jumps"},
         {"--keyframe-every", &scenario_.keyframe_seconds,
          "The seconds between keyframes"},
         {"--keyframe-jumps", &keyframe_jumps_,
          "Land on the keyframe before the frame asked for"},
         {"--no-websocket", &no_websocket_,
          "Send the player's reports one request at a time"},
         {"--seed", &seed_, "Of the first run; each further run adds 1"},
         {"--runs", &runs_, "How many runs for each file or kind of link"},
         {"--json", &json_, "Print JSON"}}};
  }

  absl::Status Run() override {
    if (absl::Status status = CheckFlags(); !status.ok()) return status;
    if (link_.empty() && !paths_.empty()) link_ = "3g";
    for (const links::Profile& profile : links::Profiles()) {
      if (!link_.empty() && link_ != profile.name) continue;
      if (paths_.empty()) {
        rows_.push_back({profile.name, Compare(profile, std::nullopt)});
      }
      for (const std::string& path : paths_) {
        const absl::StatusOr<links::Trace> trace = ReadTrace(path);
        if (!trace.ok()) return trace.status();
        rows_.push_back({path, Compare(profile, *trace)});
      }
    }
    if (rows_.empty()) return UsageError("--link must be 3g, 4g or wifi");
    json_ ? PrintJson() : PrintText();
    return absl::OkStatus();
  }

 private:
  struct Row {
    std::string name;
    links::Comparison result;
  };

  absl::Status CheckFlags() const {
    if (seed_ < 0) return UsageError("--seed must be 0 or more");
    absl::Status status = CheckRange("--runs", runs_, 1, 10'000);
    status.Update(CheckRange("--scale", scale_, 0.01, 100));
    status.Update(CheckRange("--seconds", scenario_.seconds, 1, 3600));
    status.Update(
        CheckRange("--jump-every", scenario_.jump_every_seconds, 1, 3600));
    status.Update(
        CheckRange("--keyframe-every", scenario_.keyframe_seconds, 1, 30));
    return status;
  }

  // Without a trace, each run makes up its own.
  links::Comparison Compare(const links::Profile& profile,
                            const std::optional<links::Trace>& given) const {
    links::Scenario scenario = scenario_;
    scenario.ladder = profile.scenario.ladder;
    scenario.round_trip_seconds = profile.scenario.round_trip_seconds;
    scenario.exact = !keyframe_jumps_;
    scenario.websocket = !no_websocket_;
    links::Comparison total;
    for (int run = 0; run < runs_; ++run) {
      const uint64_t seed = static_cast<uint64_t>(seed_) + run;
      links::Trace trace =
          given.has_value() ? *given : profile.make_trace(seed);
      for (links::TraceStep& step : trace) step.bytes_per_second *= scale_;
      total.Add(links::Simulate(scenario, trace, seed));
    }
    return total;
  }

  void PrintLine(absl::string_view player, const links::Experience& seen,
                 absl::string_view name) const {
    absl::PrintF("%-6s %9.2f %10.0f %9.0f %7.0f %8.1f  %s\n", player,
                 seen.stalled_seconds / runs_, 1000 * seen.JumpQuantile(0.5),
                 1000 * seen.JumpQuantile(0.95), seen.MeanHeight(),
                 static_cast<double>(seen.quality_changes) / runs_, name);
  }

  void PrintText() const {
    absl::PrintF(
        "Player Stalled s  Median ms    p95 ms  Height  Changes  Link\n");
    for (const Row& row : rows_) {
      PrintLine("segue", row.result.segue, row.name);
      PrintLine("hls.js", row.result.hls, row.name);
    }
    absl::PrintF(
        "Stalls and quality changes are means over %d runs of %g s. The "
        "milliseconds are from a jump to its picture.\n",
        runs_, scenario_.seconds);
  }

  nlohmann::json ToJson(const links::Experience& seen) const {
    return {
        {"stalled_seconds", seen.stalled_seconds / runs_},
        {"jump_p50_ms", 1000 * seen.JumpQuantile(0.5)},
        {"jump_p95_ms", 1000 * seen.JumpQuantile(0.95)},
        {"mean_height", seen.MeanHeight()},
        {"quality_changes", static_cast<double>(seen.quality_changes) / runs_}};
  }

  void PrintJson() const {
    nlohmann::json rows = nlohmann::json::array();
    for (const Row& row : rows_) {
      rows.push_back({{"name", row.name},
                      {"segue", ToJson(row.result.segue)},
                      {"hls", ToJson(row.result.hls)}});
    }
    const nlohmann::json report = {{"seed", seed_},
                                   {"runs", runs_},
                                   {"seconds", scenario_.seconds},
                                   {"links", rows}};
    // A file's name need not be UTF-8.
    std::cout << report.dump(-1, ' ', false,
                             nlohmann::json::error_handler_t::replace)
              << "\n";
  }

  std::vector<std::string> paths_;
  std::string link_;
  double scale_ = 1;
  links::Scenario scenario_;
  bool keyframe_jumps_ = false;
  bool no_websocket_ = false;
  int64_t seed_ = 1;
  int runs_ = 100;
  bool json_ = false;
  std::vector<Row> rows_;
};

}  // namespace

std::unique_ptr<Command> MakeSimLinksCommand() {
  return std::make_unique<SimLinksCommand>();
}

}  // namespace segue
