#include "tools/bench/compare/commands.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iostream>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/bench/compare/disk_file_system.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/system/interrupt.h"
#include "tools/system/process.h"

namespace segue::compare {
namespace {

class DisksCommand final : public Command {
 public:
  Description Describe() override {
    Description description{
        "disks",
        "Mount folders that each behave as one slow disk, until Ctrl-C",
        {"compare disks /mnt/disks --disks 4 --transfer 5ms"},
        {{"folder", &path_, "Where to mount them", true}}};
    flags_.AddTo(description.flags);
    return description;
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(const DiskTiming timing, flags_.Timing());
    CatchInterrupts();
    ASSIGN_OR_RETURN(const auto disks,
                     DiskFileSystem::Mount(path_, flags_.disks(), timing));
    std::cout << "Mounted " << disks->Folder(0) << " to "
              << disks->Folder(flags_.disks() - 1)
              << ". Ctrl-C unmounts them, and their files are lost."
              << std::endl;
    std::ignore = WaitUntil([] { return false; }, absl::InfiniteDuration(),
                            absl::Milliseconds(100));
    const DiskFileSystem::Stats stats = disks->stats();
    std::cout << stats.reads << " reads and " << stats.seeks << " seeks took "
              << FormatTime(stats.busy) << "\n";
    return absl::OkStatus();
  }

 private:
  std::string path_;
  DiskFlags flags_;
};

}  // namespace

std::unique_ptr<Command> MakeDisksCommand() {
  return std::make_unique<DisksCommand>();
}

void DiskFlags::AddTo(std::vector<Flag>& flags) {
  flags.insert(
      flags.end(),
      {{"--disks", &disks_, "Modelled disks"},
       {"--position", &position_,
        "What a read takes to begin, unless it continues the one before"},
       {"--transfer", &transfer_, "What it then takes for each 256 KiB"},
       {"--disk-model", &model_,
        "In place of those two: hdd, reddy, barracuda, deskstar or a drive "
        "file"}});
}

absl::StatusOr<DiskTiming> DiskFlags::Timing() const {
  DiskTiming timing;
  ASSIGN_OR_RETURN(timing.position,
                   ForFlag("--position", ParseTime(position_)));
  ASSIGN_OR_RETURN(timing.block_transfer,
                   ForFlag("--transfer", ParseTime(transfer_)));
  if (disks_ < 1 || disks_ > 256) {
    return UsageError("--disks must be from 1 to 256");
  }
  if (!model_.empty()) {
    if (position_ != kPosition || transfer_ != kTransfer) {
      return UsageError(
          "give either --disk-model or --position and --transfer");
    }
    ASSIGN_OR_RETURN(timing.model,
                     ForFlag("--disk-model", LoadDiskModel(model_)));
    if (!timing.model->delays) {
      return UsageError(
          "--disk-model must name a drive, whose reads take time");
    }
    return timing;
  }
  const absl::Duration block_time = timing.position + timing.block_transfer;
  if (block_time < absl::Milliseconds(1) || block_time > absl::Seconds(1)) {
    return UsageError("--position and --transfer must add up to 1ms to 1s");
  }
  return timing;
}

Flag SegueFlag(std::string& program) {
  const std::filesystem::path self = ThisProgram();
  program = self.parent_path().parent_path() / "segue";
  return {"--segue", &program, "The segue command to measure"};
}

absl::StatusOr<std::vector<std::string>> ChooseFrom(
    const std::vector<std::string>& known, const std::string& flag,
    const std::string& text) {
  std::vector<std::string> chosen = absl::StrSplit(text, ',');
  for (const std::string& name : chosen) {
    if (std::ranges::count(known, name) == 0) {
      return UsageError(absl::StrCat(flag, ": '", name, "' is not one of ",
                                     absl::StrJoin(known, ", ")));
    }
    if (std::ranges::count(chosen, name) > 1) {
      return UsageError(absl::StrCat(flag, " names ", name, " twice"));
    }
  }
  return chosen;
}

double Rounded(double value) { return std::round(value * 1000) / 1000; }

void Print(const std::vector<Record>& records,
           const std::vector<std::string>& columns, bool json) {
  std::cout << (json ? Json(records, true) : Rows(records, columns));
}

}  // namespace segue::compare
