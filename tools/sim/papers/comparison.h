// Reproduces the papers' evaluations with `segue sim` and `segue plan`.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "tools/sim/simulator.h"
#include "tools/sim/study/parameters.h"
#include "tools/sim/study/plot.h"
#include "tools/sim/study/record.h"

namespace segue {

// One paper's published figures beside ours.
struct Comparison {
  struct Row {
    std::string figure;
    std::string paper;
    std::string ours;
    // Why the two differ. Empty if they agree.
    std::string why;
  };

  std::string title;
  // Describes in Markdown how our runs were set up.
  std::string setting;
  std::vector<Row> rows;
  // By file name, without the extension.
  std::map<std::string, Plot> plots;
};

// `scale` shortens the simulations: 1 is their full length.
Comparison ReproduceReddy(double scale);
Comparison ReproduceTwoDb(double scale);
Comparison ReproduceBubbleUp();
Comparison ReproduceEffectiveMemory();
Comparison ReproduceAdaptiveCycle(double scale);
// Returns a Markdown table of each single-disk scheme, planned and simulated at
// its stream limit.
std::string PlansBesideSimulations(double scale);

// These take flags as on the command line: "--policy sweep --streams 40". The
// flags are fixed in the source, so a failure is a bug and aborts.
Parameters ParseFlags(absl::string_view flags);
double Planned(absl::string_view flags, absl::string_view field);

// Simulations, identified by their flags, that run in parallel on all cores.
class Batch {
 public:
  void Add(const std::string& flags) { outcomes_[flags]; }
  void Run();

  const Outcome& outcome(const std::string& flags) const {
    return outcomes_.at(flags);
  }
  // Returns a field of `segue sim --json`. Run() must have been called.
  double Get(const std::string& flags, absl::string_view field) const;

 private:
  std::map<std::string, Outcome> outcomes_;
};

}  // namespace segue
