// The base of the `sim` and `plan` commands. It runs them for several policies
// and values of a swept flag, and prints or plots the results.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "tools/cli/framework/command.h"
#include "tools/sim/study/parameters.h"
#include "tools/sim/study/record.h"

namespace segue {

// Calls `work` with 0 to count - 1, on all cores.
void InParallel(size_t count, const std::function<void(size_t)>& work);

class Study : public Command {
 public:
  struct Parameter {
    const char* name;
    const char* help;
  };

  absl::Status Run() final;

 protected:
  // `columns` are the fields that a sweep's table shows. The first that all
  // runs have is plotted by default.
  explicit Study(std::vector<std::string> columns)
      : columns_(std::move(columns)) {}

  // Returns the shared flags and the command's `own`. One of its own replaces a
  // policy setting of the same name.
  std::vector<Flag> Flags(const std::vector<Parameter>& own);

  // May fill in defaults that depend on all the runs.
  virtual void Prepare(std::vector<Parameters>& /*runs*/) const {}
  // Computes one run. It is called on several threads at once.
  virtual absl::StatusOr<Record> Evaluate(const Parameters& run) const = 0;

 private:
  absl::StatusOr<std::vector<Parameters>> Runs();
  void NoteUnusedSettings(const std::vector<Parameters>& runs) const;
  absl::Status WritePlot(const std::vector<Parameters>& runs,
                         const std::vector<Record>& records) const;

  const std::vector<std::string> columns_;
  Parameters typed_;
  std::vector<std::string> settings_;
  std::string sweep_;
  // The parameter that `sweep_` names, and its values.
  std::string swept_;
  std::vector<std::string> values_;
  bool json_ = false;
  std::string csv_path_;
  std::string plot_path_;
  std::string plot_field_;
};

}  // namespace segue
