#include <filesystem>
#include <functional>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/cli/measure/study_commands.h"
#include "tools/sim/papers/comparison.h"

namespace segue {
namespace {

constexpr char kIntroduction[] = R"(# The papers' figures beside ours

`segue papers --output docs/reference` writes this page and its plots; edit `tools/sim/papers`, not the page. The runs are
seeded and in virtual time, so every machine gets the same figures. No model is tuned to match a paper. MB is
10^6 bytes. [policies.md](policies.md) describes the schemes, and [simulator.md](simulator.md) the commands.
)";

constexpr char kLimits[] = R"(
## The planner against the simulator

Each single-disk scheme at its stream limit: `segue plan` beside `segue sim --workload turnover`, both with
`--disk-model barracuda --rate 1.5Mbps` unless the row says otherwise. The bound is the planner's
`memory_bound_bytes`, which adds what a paper's formula leaves out.

)";

std::string Section(const Comparison& comparison) {
  std::string text = absl::StrCat(
      "\n## ", comparison.title, "\n\n", comparison.setting,
      "\n\n| Figure | Paper | Ours | Why they differ |\n|---|---|---|---|\n");
  for (const Comparison::Row& row : comparison.rows) {
    absl::StrAppend(&text, "| ", row.figure, " | ", row.paper, " | ", row.ours,
                    " | ", row.why, " |\n");
  }
  text += "\n";
  for (const auto& [name, plot] : comparison.plots) {
    absl::StrAppend(&text, "![", plot.title, "](papers/", name, ".png)\n");
  }
  return text;
}

class PapersCommand final : public Command {
 public:
  Description Describe() override {
    return {
        .name = "papers",
        .summary = "Repeat the five papers' evaluations, with plots",
        .examples = {"segue papers --output docs/reference"},
        .flags = {{"-o,--output", &folder_,
                   "The folder for papers.md and papers/*.png", true},
                  {"--quick", &quick_,
                   "Simulate a fiftieth as long; the figures are then rough"}}};
  }

  absl::Status Run() override {
    const std::string plots = folder_ + "/papers/";
    RETURN_IF_ERROR(CanDraw(".png"));
    std::error_code error;
    if (std::filesystem::create_directories(plots, error); error) {
      return absl::FailedPreconditionError(
          absl::StrCat(plots, ": ", error.message()));
    }
    const double scale = quick_ ? 0.02 : 1;
    const std::function<Comparison()> papers[] = {
        [=] { return ReproduceReddy(scale); },
        [=] { return ReproduceTwoDb(scale); }, ReproduceBubbleUp,
        ReproduceEffectiveMemory,
        [=] { return ReproduceAdaptiveCycle(scale); }};
    std::string page = kIntroduction;
    if (quick_) page += "\n**These figures are from `--quick`, and rough.**\n";
    for (size_t i = 0; i < std::size(papers); ++i) {
      std::cerr << "paper " << i + 1 << " of " << std::size(papers) << "\n";
      const Comparison comparison = papers[i]();
      for (const auto& [name, plot] : comparison.plots) {
        RETURN_IF_ERROR(Draw(plot, absl::StrCat(plots, name, ".png")));
      }
      page += Section(comparison);
    }
    absl::StrAppend(&page, kLimits, PlansBesideSimulations(scale));
    RETURN_IF_ERROR(WriteTextFile(folder_ + "/papers.md", page));
    std::cout << folder_ << "/papers.md\n";
    return absl::OkStatus();
  }

 private:
  std::string folder_;
  bool quick_ = false;
};

}  // namespace

std::unique_ptr<Command> MakePapersCommand() {
  return std::make_unique<PapersCommand>();
}

}  // namespace segue
