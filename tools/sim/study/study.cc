#include "tools/sim/study/study.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <iostream>
#include <thread>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/study/plot.h"
#include "tools/sim/study/sweep.h"

namespace segue {
namespace {

constexpr Study::Parameter kShared[] = {
    {"policy", "One policy, several with commas between, or all (segue)"},
    {"disk-model",
     "reddy, barracuda, deskstar, hdd, nvme, none, or a drive file (reddy)"},
    {"rate", "The clips' bit rate, such as 1.5Mbps (200KiB/s)"},
    {"block-size", "The unit that stripe units are made of (256KiB)"},
    {"survive", "Keep disk time in reserve for losing: none, disk or node"},
    {"delivery",
     "blocks: as in a cluster, in whole blocks or pages; bytes: as they "
     "leave the disk (bytes for the schemes with cycles, as in their papers)"}};

std::string FieldName(const std::string& flag) {
  return absl::StrReplaceAll(flag, {{"-", "_"}});
}

// Turns InvalidArgument into a usage error.
absl::Status AsUsage(const absl::Status& status) {
  return absl::IsInvalidArgument(status) ? UsageError(status.message())
                                         : status;
}

}  // namespace

void InParallel(size_t count, const std::function<void(size_t)>& work) {
  std::atomic<size_t> next = 0;
  const auto take = [&] {
    for (size_t i = next++; i < count; i = next++) work(i);
  };
  std::vector<std::jthread> workers;
  while (workers.size() + 1 <
         std::min<size_t>(count, std::thread::hardware_concurrency())) {
    workers.emplace_back(take);
  }
  take();
}

std::vector<Flag> Study::Flags(const std::vector<Parameter>& own) {
  std::vector<Flag> flags;
  typed_.clear();
  settings_.clear();
  const auto add = [&](const char* name, const char* help) {
    if (typed_.contains(name)) return false;
    flags.push_back({absl::StrCat("--", name), &typed_[name], help});
    return true;
  };
  for (const Parameter& parameter : kShared)
    add(parameter.name, parameter.help);
  for (const Parameter& parameter : own) add(parameter.name, parameter.help);
  for (const PolicySetting& setting : PolicySettings()) {
    if (add(setting.name, setting.help)) settings_.emplace_back(setting.name);
  }
  flags.push_back(
      {"--sweep", &sweep_,
       "Repeat over a flag's values: NAME=A,B,C or NAME=FROM:TO:STEP"});
  flags.push_back(
      {"--json", &json_, "Print JSON: an object, or a list for several runs"});
  flags.push_back({"--csv", &csv_path_,
                   "Write a row for each run to this file; - prints it"});
  flags.push_back(
      {"--plot", &plot_path_, "Draw the sweep in this .png or .svg file"});
  flags.push_back({"--plot-field", &plot_field_,
                   absl::StrCat("What to draw, by its name in the CSV (",
                                columns_[0], ")")});
  return flags;
}

absl::StatusOr<std::vector<Parameters>> Study::Runs() {
  Parameters given;
  for (const auto& [name, value] : typed_) {
    if (Given("--" + name)) given[name] = value;
  }
  std::vector<std::string> policies = SplitList(typed_["policy"], ',');
  if (policies.empty()) policies = {"segue"};
  if (policies == std::vector<std::string>{"all"}) policies = PolicyNames();

  values_ = {""};
  if (Given("--sweep")) {
    const std::pair<std::string, std::string> sweep =
        absl::StrSplit(sweep_, absl::MaxSplits('=', 1));
    swept_ =
        absl::StrReplaceAll(absl::StripPrefix(sweep.first, "--"), {{"_", "-"}});
    if (!typed_.contains(swept_) || swept_ == "policy") {
      return UsageError(
          absl::StrCat("--sweep: '", sweep.first,
                       "' is not a flag that can be swept; write "
                       "NAME=VALUES, and list policies in --policy"));
    }
    const absl::StatusOr<std::vector<std::string>> values =
        SweptValues(sweep.second);
    RETURN_IF_ERROR(AsUsage(Annotate(values.status(), "--sweep")));
    values_ = *values;
  }
  std::vector<Parameters> runs;
  for (const std::string& policy : policies) {
    for (const std::string& value : values_) {
      runs.push_back(given);
      runs.back()["policy"] = absl::AsciiStrToLower(policy);
      if (!swept_.empty()) runs.back()[swept_] = value;
    }
  }
  return runs;
}

void Study::NoteUnusedSettings(const std::vector<Parameters>& runs) const {
  for (const PolicySetting& setting : PolicySettings()) {
    if (runs[0].contains(setting.name) &&
        absl::c_linear_search(settings_, setting.name) &&
        absl::c_none_of(runs, [&](const Parameters& run) {
          return setting.Tunes(run.at("policy"));
        })) {
      std::cerr << "note: --" << setting.name
                << " has no effect here; it is for " << setting.help << "\n";
    }
  }
}

absl::Status Study::Run() {
  ASSIGN_OR_RETURN(std::vector<Parameters> runs, Runs());
  if (json_ && csv_path_ == "-") {
    return UsageError("--json and --csv - would both print; choose one");
  }
  if (!plot_path_.empty()) RETURN_IF_ERROR(AsUsage(CanDraw(plot_path_)));
  Prepare(runs);

  std::vector<absl::StatusOr<Record>> results(runs.size());
  InParallel(runs.size(), [&](size_t i) { results[i] = Evaluate(runs[i]); });
  // A sweep may run past a limit. The runs within it are still worth showing.
  if (absl::c_none_of(results,
                      [](const auto& result) { return result.ok(); })) {
    return AsUsage(results[0].status());
  }
  std::vector<Parameters> finished;
  std::vector<Record> records;
  for (size_t i = 0; i < runs.size(); ++i) {
    const std::string& policy = runs[i].at("policy");
    if (swept_.empty())
      RETURN_IF_ERROR(AsUsage(Annotate(results[i].status(), policy)));
    if (!results[i].ok()) {
      std::cerr << "skipped " << policy << " with --" << swept_ << " "
                << runs[i].at(swept_) << ": " << results[i].status().message()
                << "\n";
      continue;
    }
    Record record = {{"policy", policy}};
    if (!swept_.empty()) {
      record.push_back({"sweep." + FieldName(swept_), runs[i].at(swept_)});
      const absl::StatusOr<double> number = ParseNumber(runs[i].at(swept_));
      if (number.ok()) record.back().value = *number;
    }
    record.insert(record.end(), results[i]->begin(), results[i]->end());
    records.push_back(std::move(record));
    finished.push_back(runs[i]);
  }
  NoteUnusedSettings(runs);

  if (json_) {
    std::cout << Json(records, runs.size() > 1 || !swept_.empty());
  } else if (csv_path_ == "-") {
    std::cout << Csv(records);
  } else if (swept_.empty()) {
    std::cout << SideBySide(records);
  } else {
    std::vector<std::string> names = {"policy", "sweep." + FieldName(swept_)};
    names.insert(names.end(), columns_.begin(), columns_.end());
    std::cout << Rows(records, names);
  }
  if (!csv_path_.empty() && csv_path_ != "-") {
    RETURN_IF_ERROR(WriteTextFile(csv_path_, Csv(records)));
  }
  return plot_path_.empty() ? absl::OkStatus() : WritePlot(finished, records);
}

absl::Status Study::WritePlot(const std::vector<Parameters>& runs,
                              const std::vector<Record>& records) const {
  std::string field = plot_field_;
  for (const std::string& column : columns_) {
    if (field.empty() && NumberIn(records[0], column)) field = column;
  }
  const absl::string_view unit = NumberAndUnit(values_[0]).second;
  const auto number = [unit](absl::string_view value) {
    return ParseNumber(absl::StripSuffix(value, unit));
  };
  const bool numeric = absl::c_all_of(values_, [&](const std::string& value) {
    return NumberAndUnit(value).second == unit && number(value).ok();
  });

  Plot plot{.x_label = numeric && !unit.empty()
                           ? absl::StrCat(swept_, " (", unit, ")")
                           : swept_,
            .y_label = field};
  for (size_t i = 0; i < runs.size(); ++i) {
    const std::optional<double> y = NumberIn(records[i], field);
    if (!y.has_value()) continue;
    const std::string& policy = runs[i].at("policy");
    // Without a sweep, the x axis lists the policies.
    const std::string& value = swept_.empty() ? policy : runs[i].at(swept_);
    if (numeric) {
      plot.Add(policy, *number(value), *y);
      continue;
    }
    if (!absl::c_linear_search(plot.x_names, value))
      plot.x_names.push_back(value);
    plot.Add(policy, absl::c_find(plot.x_names, value) - plot.x_names.begin(),
             *y);
  }
  if (plot.series.empty()) {
    return UsageError(absl::StrCat("--plot-field: no run has a number called '",
                                   field, "'; --csv - shows the names"));
  }
  return Draw(plot, plot_path_);
}

}  // namespace segue
