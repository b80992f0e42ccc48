// Reproduces Reddy's paper and 2DB, whose figures come from simulation.
#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/metrics/percentile.h"
#include "tools/sim/papers/comparison.h"

namespace segue {
namespace {

constexpr int kUrgentPercents[] = {20, 40, 60, 80, 100};
constexpr int kTargets[] = {5, 10, 15, 20};
constexpr int kSlacks[] = {8, 10, 12, 14, 16};
constexpr int kSeeds = 8;
constexpr char kReddy[] =
    "--policy reddy --nodes 16 --disks-per-node 10 --load 0.8 --workload churn "
    "--dwell 30";

std::vector<double> AllWaits(const Outcome& outcome) {
  std::vector<double> waits = outcome.urgent.slots;
  waits.insert(waits.end(), outcome.start.slots.begin(),
               outcome.start.slots.end());
  return waits;
}

class ReddyRuns {
 public:
  explicit ReddyRuns(double scale)
      : transitions_(static_cast<int>(50'000 * scale)) {
    for (int seed = 1; seed <= kSeeds; ++seed) batch_.Add(NoMoves(seed));
    for (int target : kTargets) {
      for (int urgent : kUrgentPercents) {
        batch_.Add(Run("backward", urgent, target));
        batch_.Add(Run("both", urgent, target));
      }
    }
    for (int slack : kSlacks) {
      for (int target : {5, 10}) batch_.Add(Run("both", 80, target, slack));
    }
    batch_.Add(ForwardOnce());
    batch_.Run();
  }

  std::string Run(const char* moves, int urgent, int target,
                  int slack = 16) const {
    return absl::StrFormat(
        "%s --transitions %d --moves %s --urgent %d%% "
        "--latency-target %d --slack %d",
        kReddy, transitions_, moves, urgent, target, slack);
  }
  // Without moves, urgency changes no wait, so each seed also varies its share.
  std::string NoMoves(int seed) const {
    return absl::StrCat(Run("none", std::min(100, 20 * seed), 5), " --seed ",
                        seed);
  }
  std::string ForwardOnce() const {
    return Run("both", 100, 5) + " --forward once";
  }

  double P99(const std::string& run) const {
    return batch_.Get(run, "wait_slots.p99");
  }
  const Outcome& outcome(const std::string& run) const {
    return batch_.outcome(run);
  }

 private:
  const int transitions_;
  Batch batch_;
};

void PlotReddy(const ReddyRuns& runs, std::map<std::string, Plot>& plots) {
  constexpr char kP99[] = "99th-percentile wait (slots)";
  Plot& none =
      plots["reddy-07"] = {"Figure 7: no moves", "urgent requests (%)", kP99};
  for (int seed = 1; seed <= 5; ++seed) {
    none.Add("all requests", 20 * seed,
             Percentile(AllWaits(runs.outcome(runs.NoMoves(seed))), 0.99));
  }
  Plot& backward = plots["reddy-08"] = {"Figure 8: backward moves alone",
                                        "latency target (slots)", kP99};
  Plot& both = plots["reddy-09"] = {"Figure 9: both moves",
                                    "latency target (slots)", kP99};
  for (int urgent : kUrgentPercents) {
    for (int target : kTargets) {
      const std::string name = absl::StrCat(urgent, "% urgent");
      backward.Add(name, target,
                   runs.P99(runs.Run("backward", urgent, target)));
      both.Add(name, target, runs.P99(runs.Run("both", urgent, target)));
    }
  }
  Plot& spread =
      plots["reddy-10"] = {"Figure 10: 80% urgent, target 10", "wait (slots)",
                           "share of urgent requests", true};
  for (const auto& [name, run] :
       {std::pair("no moves", runs.NoMoves(4)),
        std::pair("both moves", runs.Run("both", 80, 10))}) {
    const std::vector<double>& waits = runs.outcome(run).urgent.slots;
    std::map<double, double> counts;
    for (double wait : waits) counts[wait] += 1;
    for (const auto& [wait, count] : counts) {
      if (wait <= 70) spread.Add(name, wait, count / waits.size());
    }
  }
  Plot& slack = plots["reddy-11"] = {"Figure 11: both moves, 80% urgent",
                                     "slack (slots)", kP99};
  for (int target : {5, 10}) {
    for (int slots : kSlacks) {
      slack.Add(absl::StrCat("target ", target), slots,
                runs.P99(runs.Run("both", 80, target, slots)));
    }
  }
}

constexpr int kCushions[] = {0, 1, 2, 4, 8, 12, 16, 20};
constexpr char kTwoDb[] =
    "--policy 2db --disk-model barracuda --rate 1.5Mbps --streams 40 --nodes "
    "10 --copies 1 --workload batch";

}  // namespace

Comparison ReproduceReddy(double scale) {
  const ReddyRuns runs(scale);
  Comparison comparison{
      .title = "Reddy, Improving Latency in an Interactive Video Server",
      .setting = absl::StrCat("Each run is `segue sim ", kReddy,
                              "` with 50,000 transitions. The "
                              "paper's requests take no time; ours come at one "
                              "for each stream every 30 s.")};
  PlotReddy(runs, comparison.plots);

  std::vector<double> no_moves;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    no_moves.push_back(
        Percentile(AllWaits(runs.outcome(runs.NoMoves(seed))), 0.99));
  }
  std::vector<std::string> met;
  for (int target : {5, 10}) {
    std::string from = "not met";
    for (int slack = 16;
         slack >= 8 && runs.P99(runs.Run("both", 80, target, slack)) <= target;
         slack -= 2) {
      from = absl::StrCat("met from slack ", slack);
    }
    met.push_back(absl::StrCat("target ", target, " ", from));
  }
  comparison.rows = {
      {"p99 wait with no moves", "66 slots",
       absl::StrCat(Percentile(no_moves, 0), " to ", Percentile(no_moves, 1),
                    " over ", kSeeds, " seeds"),
       "The tail is set by the longest runs of full slots, which vary with the "
       "seed. The paper gives one run and does not say how it picks clips, so "
       "the rest of the gap is unexplained."},
      {"Backward moves alone, all requests urgent", "no gain",
       absl::StrCat(runs.P99(runs.Run("backward", 100, 5)), " slots: no gain")},
      {"Both moves, all urgent, target 5", "9 slots",
       absl::StrCat(runs.P99(runs.Run("both", 100, 5)), " slots; ",
                    runs.P99(runs.ForwardOnce()), " with `--forward once`"),
       "The paper moves a stream forward \"aggressively\" but does not say how "
       "often. Ours tries after every read, or only after the first; the "
       "paper's figure lies between."},
      {"Both moves, 80% urgent, slack 8 to 16", "targets met above 12",
       absl::StrJoin(met, "; "),
       "Ours may need a step less, as moving forward after every read keeps "
       "more slack in the table."}};
  return comparison;
}

Comparison ReproduceTwoDb(double scale) {
  const auto run = [scale](int copies, int cushion, int batch = 1) {
    return absl::StrFormat(
        "%s --seconds %.0f --hot-copies %d --cushion %d --batch %d", kTwoDb,
        1800 * scale, copies, cushion, batch);
  };
  // This overlap copies the same share of bytes, in chunks four times as long.
  const int64_t overlap =
      4 * static_cast<int64_t>(Planned(
              "--policy 2db --disk-model barracuda --rate 1.5Mbps --streams 40",
              "segment_bytes"));
  const auto longer = [&](int cushion) {
    return absl::StrCat(run(2, cushion), " --overlap ", overlap);
  };
  Batch batch;
  for (int cushion : kCushions) {
    for (int copies : {1, 2, 3}) batch.Add(run(copies, cushion));
    batch.Add(longer(cushion));
  }
  for (int size = 1; size <= 10; ++size) batch.Add(run(2, 2, size));
  batch.Run();

  Comparison comparison{
      .title = "Managing Parallel Disks for Continuous Media Data (2DB)",
      .setting =
          absl::StrCat("Each run is `segue sim ", kTwoDb,
                       " --hot-copies C` for 30 minutes; the paper ran 24 "
                       "hours. Of 100 clips, 20 get 90% of the requests. The "
                       "paper does not give the chunks that it simulated, so "
                       "ours are those of its example: 4 segments overlapping "
                       "by 1, and for two copies, 2 overlapping by 1.")};
  Plot& hiccups = comparison.plots["2db-1.3"] = {
      "Figure 1.3: hiccups at full load", "cushion slots", "hiccup fraction"};
  const auto summary = [&](const std::string& name, const auto& run_with) {
    std::string none = "some at every cushion";
    for (int i = std::ssize(kCushions) - 1;
         i >= 0 && batch.Get(run_with(kCushions[i]), "stalls") == 0; --i) {
      none = absl::StrCat("none from ", kCushions[i]);
    }
    for (int cushion : kCushions) {
      hiccups.Add(name, cushion,
                  batch.Get(run_with(cushion), "hiccup_fraction"));
    }
    return absl::StrFormat("%.2g; %s",
                           batch.Get(run_with(0), "hiccup_fraction"), none);
  };
  const std::string one =
      summary("1 copy", [&](int cushion) { return run(1, cushion); });
  const std::string two =
      summary("2 copies", [&](int cushion) { return run(2, cushion); });
  const std::string three =
      summary("3 copies", [&](int cushion) { return run(3, cushion); });
  const std::string two_longer = summary("2, longer chunks", longer);

  Plot& latency = comparison.plots["2db-1.4"] = {
      "Figure 1.4: 2 copies, 2 cushion slots", "requests in a batch",
      "initial latency (ms)"};
  for (int size = 1; size <= 10; ++size) {
    latency.Add("worst", size, batch.Get(run(2, 2, size), "urgent_ms.max"));
    latency.Add("mean", size, batch.Get(run(2, 2, size), "urgent_ms.mean"));
  }
  const auto waits = [&](int size) {
    return absl::StrFormat("mean %.0f ms, worst %.0f",
                           batch.Get(run(2, 2, size), "urgent_ms.mean"),
                           batch.Get(run(2, 2, size), "urgent_ms.max"));
  };
  comparison.rows = {
      {"Hiccup fraction, one copy", "0.5; none at 20 cushion slots", one,
       "The fraction depends on how many streams crowd one disk and for how "
       "long, and so on the chunk size and the number of clips, which the "
       "paper does not give. Here a stall also holds its stream back, which "
       "spreads the crowd."},
      {"Hiccup fraction, two copies", "0.1; none at 2 cushion slots",
       absl::StrCat(two, ". Chunks of 8 segments overlapping by 4: ",
                    two_longer, ". Three copies: ", three),
       "Partial reads rarely start on a segment's edge, and a read across an "
       "edge lies whole in only one of the two chunks. So two copies seldom "
       "give a choice of disk. Three always do."},
      {"Start latency, batches of up to 3", "mean 75 ms, worst 150",
       absl::StrCat("alone: ", waits(1), ". Three: ", waits(3)),
       "A lone request waits half a slot and a seek, 88 ms, on average; 75 is "
       "half the worst. Two requests of a batch sometimes need the same disk, "
       "and then one waits another slot."},
      {"Start latency, batches of 10", "mean under 500 ms", waits(10)}};
  return comparison;
}

}  // namespace segue
