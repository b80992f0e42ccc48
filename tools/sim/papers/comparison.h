// The papers' evaluations, repeated with `segue sim` and `segue plan`.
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

// One paper's.
struct Findings {
  struct Row {
    std::string figure;
    std::string paper;
    std::string ours;
    // Empty where they agree.
    std::string why;
  };

  std::string title;
  // Markdown: how our runs were set up.
  std::string setting;
  std::vector<Row> rows;
  // By file name, without the extension.
  std::map<std::string, Plot> plots;
};

// `scale` shortens the simulations: 1 is their full length.
Findings RepeatReddy(double scale);
Findings RepeatTwoDb(double scale);
Findings RepeatBubbleUp();
Findings RepeatEffectiveMemory();
Findings RepeatAdaptiveCycle(double scale);
// A Markdown table: each single-disk scheme, planned and simulated at its
// limit.
std::string PlansBesideSimulations(double scale);

// These take flags as on the command line: "--policy sweep --streams 40". The
// runs are our own, so a failure is a fault and stops the program.
Parameters ParseFlags(absl::string_view flags);
double Planned(absl::string_view flags, absl::string_view field);

// Simulations that are run together, on all cores.
class Batch {
 public:
  void Add(const std::string& flags) { outcomes_[flags]; }
  void Run();

  const Outcome& outcome(const std::string& flags) const {
    return outcomes_.at(flags);
  }
  // A field of `segue sim --json`.
  double Get(const std::string& flags, absl::string_view field) const;

 private:
  std::map<std::string, Outcome> outcomes_;
};

}  // namespace segue
