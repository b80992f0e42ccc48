// The subcommands of `compare`, and what they share.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/bench/compare/disk_timeline.h"
#include "tools/cli/framework/command.h"
#include "tools/sim/study/record.h"

namespace segue::compare {

std::unique_ptr<Command> MakeLatencyCommand();
std::unique_ptr<Command> MakeCostCommand();
std::unique_ptr<Command> MakeDownloadsCommand();
std::unique_ptr<Command> MakeSchedulerCommand();
std::unique_ptr<Command> MakeDisksCommand();

// The flags that describe the modelled disks.
class DiskFlags {
 public:
  void AddTo(std::vector<Flag>& flags);
  // Validates all the flags, including --disks.
  absl::StatusOr<DiskTiming> Timing() const;
  int disks() const { return disks_; }

 private:
  static constexpr char kPosition[] = "14ms";
  static constexpr char kTransfer[] = "50ms";

  int disks_ = 16;
  std::string position_ = kPosition;
  std::string transfer_ = kTransfer;
  std::string model_;
};

// --segue, which by default is the one that Bazel built with this program.
Flag SegueFlag(std::string& program);

// Splits a flag's comma-separated values, each of which must be in `known`.
absl::StatusOr<std::vector<std::string>> ChooseFrom(
    const std::vector<std::string>& known, const std::string& flag,
    const std::string& text);

// Rounds to three decimal places.
double Rounded(double value);

// Prints a table of these columns to stdout, or all the fields as JSON.
void Print(const std::vector<Record>& records,
           const std::vector<std::string>& columns, bool json);

}  // namespace segue::compare
