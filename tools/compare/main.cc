#include "tools/bench/compare/commands.h"

int main(int argc, char** argv) {
  const auto latency = segue::compare::MakeLatencyCommand();
  const auto cost = segue::compare::MakeCostCommand();
  const auto downloads = segue::compare::MakeDownloadsCommand();
  const auto scheduler = segue::compare::MakeSchedulerCommand();
  const auto disks = segue::compare::MakeDisksCommand();
  return segue::RunCommandLine(
      argc, argv,
      {latency.get(), cost.get(), downloads.get(), scheduler.get(),
       disks.get()},
      {.name = "compare",
       .summary =
           "Measures Segue beside nginx and fio, and its scheduler's cost.",
       .example = "compare latency --loads 0.9 --output results"});
}
