#include "tools/cli/measure/sim_faults_command.h"

#include <cstdint>
#include <iostream>
#include <map>
#include <nlohmann/json.hpp>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tools/sim/faults/fault_simulator.h"

namespace segue {
namespace {

constexpr int kMaxRuns = 1'000'000;

class SimFaultsCommand : public Command {
 public:
  Description Describe() override {
    return {
        "sim-faults",
        "Simulate workloads with seeded faults, and check safety and repair",
        {"segue sim-faults --runs 1000",
         "segue sim-faults --seed 17 --runs 1 --verbose"},
        {{"--seed", &seed_, "Of the first run; each further run adds 1"},
         {"--runs", &runs_, "How many seeds to run"},
         {"--verbose", &verbose_,
          "Print each run's faults and commands to standard error"},
         {"--json", &json_, "Print JSON"}}};
  }

  absl::Status Run() override {
    if (seed_ < 0) return UsageError("--seed must be 0 or more");
    if (runs_ < 1 || runs_ > kMaxRuns) {
      return UsageError(absl::StrCat("--runs must be from 1 to ", kMaxRuns));
    }
    for (int run = 0; run < runs_; ++run) {
      RunSeed(static_cast<uint64_t>(seed_) + run);
    }
    json_ ? PrintJson() : PrintText();
    if (failures_.empty()) return absl::OkStatus();
    return absl::InternalError(
        absl::StrCat(failures_.size(), " of ", runs_,
                     " runs failed; replay one with `segue sim-faults --seed ",
                     failures_.begin()->first, " --runs 1 --verbose`"));
  }

 private:
  void RunSeed(uint64_t seed) {
    const faults::Outcome outcome = faults::Simulate(seed);
    digest_ = digest_ * 31 + outcome.digest;
    for (const auto& [kind, count] : outcome.counts) counts_[kind] += count;
    if (outcome.violation.has_value()) {
      failures_[seed] = outcome.violation->message;
    }
    if (!verbose_) return;
    for (const std::string& line : outcome.history) {
      std::cerr << "seed " << seed << ", " << line << "\n";
    }
  }

  std::string Digest() const { return absl::StrFormat("%016x", digest_); }

  void PrintText() const {
    for (const auto& [kind, count] : counts_) {
      absl::PrintF("%10d  %s\n", count, kind);
    }
    for (const auto& [seed, message] : failures_) {
      absl::PrintF("seed %d FAILED at %s\n", seed, message);
    }
    absl::PrintF("%d of %d runs passed; digest %s\n",
                 runs_ - std::ssize(failures_), runs_, Digest());
  }

  void PrintJson() const {
    nlohmann::json failures = nlohmann::json::array();
    for (const auto& [seed, message] : failures_) {
      failures.push_back({{"seed", seed}, {"reason", message}});
    }
    std::cout << nlohmann::json({{"seed", seed_},
                                 {"runs", runs_},
                                 {"passed", runs_ - std::ssize(failures_)},
                                 {"failures", failures},
                                 {"counts", counts_},
                                 {"digest", Digest()}})
              << "\n";
  }

  int64_t seed_ = 1;
  int runs_ = 100;
  bool verbose_ = false;
  bool json_ = false;
  std::map<std::string, int64_t> counts_;
  std::map<uint64_t, std::string> failures_;
  uint64_t digest_ = 0;
};

}  // namespace

std::unique_ptr<Command> MakeSimFaultsCommand() {
  return std::make_unique<SimFaultsCommand>();
}

}  // namespace segue
