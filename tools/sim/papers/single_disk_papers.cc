// Reproduces the three single-disk papers, whose figures come from formulas.
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "tools/sim/papers/comparison.h"

namespace segue {
namespace {

constexpr char kBarracuda[] = "--disk-model barracuda --rate 1.5Mbps";
constexpr char kStreams[] = "streams";
constexpr char kMemory[] = "memory (MB)";

// A star marks shared buffers, as in the paper.
struct NamedScheme {
  const char* name;
  const char* flags;
};
constexpr NamedScheme kPrivate[] = {
    {"Sweep", "--policy sweep --buffers private"},
    {"Fixed-Stretch", "--policy fixed-stretch --buffers private"},
    {"GSS", "--policy gss --buffers private"}};
constexpr NamedScheme kShared[] = {{"Sweep*", "--policy sweep"},
                                   {"Fixed-Stretch*", "--policy fixed-stretch"},
                                   {"GSS*", "--policy gss"}};
constexpr NamedScheme kSweep = kPrivate[0];
constexpr int kMemorySizes[] = {2, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128};

template <typename... More>
double OnBarracuda(const char* field, const char* flags, const More&... more) {
  return Planned(absl::StrCat(kBarracuda, " ", flags, " ", more...), field);
}

template <typename... More>
double Megabytes(const char* flags, int streams, const More&... more) {
  return OnBarracuda("memory_bytes", flags, "--streams ", streams, " ",
                     more...) /
         1e6;
}

template <typename... More>
double StreamsIn(const char* flags, int megabytes, const More&... more) {
  return OnBarracuda("streams", flags, "--memory ", megabytes, "MB ", more...);
}

double WorstSeconds(const char* flags, int streams) {
  return OnBarracuda("worst_latency_ms", flags, "--streams ", streams) / 1e3;
}

void PlotMemoryUse(std::map<std::string, Plot>& plots) {
  Plot& memory = plots["memory-5a"] = {"Figure 5a: private buffers", kStreams,
                                       kMemory, true};
  Plot& ratio =
      plots["memory-5b"] = {"Figure 5b: memory", kStreams, "share of Sweep's"};
  Plot& streams =
      plots["memory-6a"] = {"Figure 6a: private buffers", kMemory, kStreams};
  Plot& gain = plots["memory-6b"] = {"Figure 6b: streams", kMemory,
                                     "multiple of Sweep's"};
  for (const auto* schemes : {&kPrivate, &kShared}) {
    for (const auto& [name, flags] : *schemes) {
      for (int n = 10; n <= 49; ++n) {
        if (schemes == &kPrivate) memory.Add(name, n, Megabytes(flags, n));
        ratio.Add(name, n, Megabytes(flags, n) / Megabytes(kSweep.flags, n));
      }
      for (int size : kMemorySizes) {
        if (schemes == &kPrivate)
          streams.Add(name, size, StreamsIn(flags, size));
        gain.Add(name, size,
                 StreamsIn(flags, size) / StreamsIn(kSweep.flags, size));
      }
    }
  }
  gain.from_zero = false;
  Plot& cost =
      plots["memory-7"] = {"Figure 7: Sweep", kStreams, "cost of a stream ($)"};
  for (int n = 10; n <= 48; ++n) {
    const double total =
        OnBarracuda("cost_per_stream", kSweep.flags, "--streams ", n);
    const double fixed = OnBarracuda("cost_per_stream", kSweep.flags,
                                     "--memory-price 0 --streams ", n);
    cost.Add("total", n, total);
    cost.Add("fixed", n, fixed);
    cost.Add("memory", n, total - fixed);
  }
}

void PlotPlacement(std::map<std::string, Plot>& plots) {
  Plot& memory =
      plots["memory-8a"] = {"Figure 8a: 45 streams", "partitions", kMemory};
  Plot& streams =
      plots["memory-8b"] = {"Figure 8b: 32 MB", "partitions", kStreams};
  streams.from_zero = false;
  for (const auto& [name, flags] : kShared) {
    for (int count = 1; count <= 16; ++count) {
      memory.Add(name, count, Megabytes(flags, 45, "--partitions ", count));
      streams.Add(name, count, StreamsIn(flags, 32, "--partitions ", count));
    }
  }
  Plot& cost = plots["memory-9"] = {"Figure 9: Fixed-Stretch on several disks",
                                    kStreams, "cost of a stream ($)"};
  for (int disks : {2, 4}) {
    for (const char* array : {"independent", "striped"}) {
      for (int n = 10 * disks; n <= 44 * disks; n += disks) {
        cost.Add(absl::StrCat(disks, " ", array), n,
                 OnBarracuda("cost_per_stream", kPrivate[1].flags, "--disks ",
                             disks, " --array ", array, " --streams ", n));
      }
    }
  }
}

CyclePlan Adaptive(double bits_per_second, int streams,
                   Tuning::Prebuffer prebuffer = Tuning::Prebuffer::kSimple,
                   bool zoned = true) {
  PolicyOptions options{.disk_model = LoadDiskModel("deskstar").value(),
                        .whole_blocks = false};
  if (!zoned) {
    options.disk_model.zone_bytes_per_second = {
        options.disk_model.MeanBytesPerSecond()};
  }
  return SizeCycle(Scheme::kAdaptive, options,
                   {.bytes_per_second = bits_per_second / 8,
                    .streams = streams,
                    .prebuffer = prebuffer})
      .value();
}

void PlotAdaptive(std::map<std::string, Plot>& plots) {
  constexpr char kBuffer[] = "buffer of a stream (MB)";
  Plot& zones = plots["adaptive-4"] = {"Figure 4: 1.5 Mb/s", kStreams,
                                       "read in a cycle (MB)", true};
  for (bool zoned : {true, false}) {
    const CyclePlan plan = Adaptive(1.5e6, 90, Tuning::Prebuffer::kNone, zoned);
    for (int n = 1; n <= 90; ++n) {
      zones.Add(zoned ? "12 zones" : "one zone", n,
                plan.rounds[n - 1].bytes / 1e6);
    }
  }
  Plot& slow = plots["adaptive-7"] = {"Figure 7: 1.5 Mb/s", kStreams, kBuffer};
  Plot& fast = plots["adaptive-8"] = {"Figure 8: 19.2 Mb/s", kStreams, kBuffer};
  Plot& start = plots["adaptive-9"] = {"Figure 9: 19.2 Mb/s", kStreams,
                                       "from its first cycle to play (s)"};
  for (int limit : {5, 6, 7, 70, 80, 90}) {
    const bool is_fast = limit < 10;
    const CyclePlan plan = Adaptive(is_fast ? 19.2e6 : 1.5e6, limit);
    for (int n = 1; n <= limit; ++n) {
      const CyclePlan::Round& round = plan.rounds[n - 1];
      (is_fast ? fast : slow)
          .Add(absl::StrCat("limit ", limit), n,
               (plan.segment_bytes + round.bytes) / 1e6);
      if (!is_fast) continue;
      start.Add(absl::StrCat("simple, limit ", limit), n,
                absl::ToDoubleSeconds(round.start_latency));
    }
  }
  const CyclePlan incremental =
      Adaptive(19.2e6, 7, Tuning::Prebuffer::kIncremental);
  for (int n = 1; n <= 7; ++n) {
    start.Add("incremental", n,
              absl::ToDoubleSeconds(incremental.rounds[n - 1].start_latency));
  }
}

std::string Turnover(double scale) {
  return absl::StrFormat(" --workload turnover --transitions %.0f",
                         500 * scale);
}

}  // namespace

Comparison ReproduceBubbleUp() {
  constexpr char kBubbleUp[] = "--policy bubbleup";
  Comparison comparison{
      .title = "Chang and Garcia-Molina, BubbleUp",
      .setting = absl::StrCat("From `segue plan ", kBarracuda, "`.")};
  Plot& latency = comparison.plots["bubbleup-7"] = {
      "Figure 7", kStreams, "worst initial latency (s)", true};
  Plot& streams =
      comparison.plots["bubbleup-8"] = {"Figure 8", kMemory, kStreams};
  Plot& scans =
      comparison.plots["bubbleup-9"] = {"Figure 9", kStreams, kMemory};
  for (const auto& [name, flags] :
       {kShared[0], NamedScheme{"BubbleUp", kBubbleUp}, kShared[2]}) {
    for (int n = 5; n <= 46; ++n) latency.Add(name, n, WorstSeconds(flags, n));
    for (int size : kMemorySizes)
      streams.Add(name, size, StreamsIn(flags, size));
  }
  const auto memory = [&](int n, int m) {
    return Megabytes(kBubbleUp, n, "--fast-scans ", m);
  };
  for (int m : {6, 2, 1, 0}) {
    for (int n = 20; n <= 40; ++n)
      scans.Add(absl::StrCat("M = ", m), n, memory(n, m));
  }
  comparison.rows = {
      {"Memory for the first and second fast-scan, N = 40", "2.7, 3.4 MB",
       absl::StrFormat("%.2f, %.2f", memory(40, 1) - memory(40, 0),
                       memory(40, 2) - memory(40, 1))},
      {"For the first, N = 35", "1.0 MB",
       absl::StrFormat("%.2f", memory(35, 1) - memory(35, 0))},
      {"Total memory, N = 35 with M = 6; N = 40 with M = 0", "19.5 MB each",
       absl::StrFormat("%.2f; %.2f", memory(35, 6), memory(40, 0)),
       absl::StrFormat("They agree, but the formula is too low when M > 0: it "
                       "lets each buffer drain to nothing, though M slots' "
                       "worth must stay. The buffers reach %.2f MB.",
                       OnBarracuda("memory_bound_bytes", kBubbleUp,
                                   "--streams 35 --fast-scans 6") /
                           1e6)},
      {"Worst start, N = 42: BubbleUp, Sweep", "a quarter second, over 8 s",
       absl::StrFormat("%.3f s, %.2f s", WorstSeconds(kBubbleUp, 42),
                       WorstSeconds(kSweep.flags, 42)),
       absl::StrFormat("The text fits a slightly larger N: at 44 its formulas "
                       "give %.3f s and %.2f s.",
                       WorstSeconds(kBubbleUp, 44),
                       WorstSeconds(kSweep.flags, 44))}};
  return comparison;
}

Comparison ReproduceEffectiveMemory() {
  Comparison comparison{
      .title =
          "Chang and Garcia-Molina, Effective Memory Use in a Media Server",
      .setting = absl::StrCat(
          "From `segue plan ", kBarracuda,
          "`. A star marks shared buffers. GSS has its best count of groups.")};
  PlotMemoryUse(comparison.plots);
  PlotPlacement(comparison.plots);
  const auto saving = [](const NamedScheme& scheme) {
    return 100 * (1 - Megabytes(scheme.flags, 45, "--partitions 2") /
                          Megabytes(scheme.flags, 45));
  };
  const auto cheapest = [](int disks, const char* array) {
    return OnBarracuda("cheapest.cost_per_stream", kPrivate[1].flags,
                       "--disks ", disks, " --array ", array);
  };
  comparison.rows = {
      {"Sweep, private buffers, N = 47 and 48", "160 MB, about 100 more",
       absl::StrFormat("%.0f, %.0f", Megabytes(kSweep.flags, 47),
                       Megabytes(kSweep.flags, 48)),
       absl::StrFormat("The first is %.0f MiB.",
                       Megabytes(kSweep.flags, 47) / 1.048576)},
      {"Saving from two partitions, N = 45: Fixed-Stretch\\*, Sweep\\*, GSS\\*",
       "22%, 7%, 7%",
       absl::StrFormat("%.1f%%, %.1f%%, %.1f%%", saving(kShared[1]),
                       saving(kShared[0]), saving(kShared[2]))},
      {"Cheapest N for Sweep", "40",
       absl::StrCat(OnBarracuda("cheapest.streams", kSweep.flags))},
      {"Least cost of a stream, independent and striped: 2 disks; 4 disks",
       "$65, $76; $45, $65",
       absl::StrFormat("$%.0f, $%.0f; $%.0f, $%.0f", cheapest(2, "independent"),
                       cheapest(2, "striped"), cheapest(4, "independent"),
                       cheapest(4, "striped")),
       absl::StrFormat(
           "Ours are about 4%% higher throughout, for no reason that the text "
           "shows. What striping adds agrees: %.0f%% and %.0f%%, against 15%% "
           "and 44%%.",
           100 * (cheapest(2, "striped") / cheapest(2, "independent") - 1),
           100 * (cheapest(4, "striped") / cheapest(4, "independent") - 1))}};
  return comparison;
}

Comparison ReproduceAdaptiveCycle(double scale) {
  constexpr char kDeskstar[] = "--policy adaptive-cycle --disk-model deskstar";
  Comparison comparison{
      .title =
          "Won and Cho, Adaptive Cycle Extension in Multimedia Document "
          "Retrieval",
      .setting = absl::StrCat(
          "From `segue plan ", kDeskstar,
          "`. The zones' rates are spaced evenly. The paper gives no seek "
          "times; [ours](drives.md) are assumed.")};
  PlotAdaptive(comparison.plots);
  const auto plan = [&](const char* rate, int streams, const char* field) {
    return Planned(
        absl::StrCat(kDeskstar, " --rate ", rate, " --streams ", streams),
        field);
  };
  const auto growth = [&](const char* rate, int from, int to) {
    return plan(rate, to, "prebuffer_bytes") /
           plan(rate, from, "prebuffer_bytes");
  };
  const auto start = [](int limit) {
    return absl::ToDoubleSeconds(
        Adaptive(19.2e6, limit).rounds.back().start_latency);
  };
  const auto run = [&](const char* prebuffer) {
    return absl::StrCat(kDeskstar, " --rate 19.2Mbps --streams 7 --prebuffer ",
                        prebuffer, Turnover(scale));
  };
  Batch batch;
  for (const char* prebuffer : {"none", "simple", "incremental"})
    batch.Add(run(prebuffer));
  batch.Run();
  comparison.rows = {
      {"Deskstar streams at 1.5 and 19.2 Mb/s", "95, 7",
       absl::StrCat(plan("1.5Mbps", 1, "stream_limit"), ", ",
                    plan("19.2Mbps", 1, "stream_limit"))},
      {"Pre-buffer growth: 70 to 90 streams; 5 to 7", "6 times; 8 times",
       absl::StrFormat("%.1f; %.1f", growth("1.5Mbps", 70, 90),
                       growth("19.2Mbps", 5, 7)),
       "More streams make a scan's seeks shorter, so our cycles grow a little "
       "less than they would with a fixed time for each seek."},
      {"Simple pre-buffering start at limits 5, 6, 7",
       "1.3, 2.5, 10.5 s (1 : 1.9 : 8.1)",
       absl::StrFormat("%.1f, %.1f, %.1f s (1 : %.1f : %.1f)", start(5),
                       start(6), start(7), start(6) / start(5),
                       start(7) / start(5)),
       "Every time is proportional to the seek and rotation assumed. These are "
       "equation 5 at the limit; the wait for a cycle to begin can add as much "
       "again."},
      {"Read in a cycle, 12 zones against one (figure 4)", "slightly more",
       absl::StrFormat(
           "%.0f times as much at 70 streams",
           static_cast<double>(Adaptive(1.5e6, 70).segment_bytes) /
               Adaptive(1.5e6, 70, Tuning::Prebuffer::kSimple, false)
                   .segment_bytes),
       "The paper's figure shows only the rounding to a block from each zone. "
       "Our scan also seeks for each stream in each zone, which is what gives "
       "buffers and latencies of the size that the paper reports."},
      {"Stalls at 7 streams, simulated: no, simple and incremental "
       "pre-buffering",
       "some, none, possible",
       absl::StrCat(batch.Get(run("none"), "stalls"), ", ",
                    batch.Get(run("simple"), "stalls"), ", ",
                    batch.Get(run("incremental"), "stalls"))}};
  return comparison;
}

std::string PlansBesideSimulations(double scale) {
  std::vector<std::string> schemes;
  for (const char* policy : {"fixed-stretch", "bubbleup", "sweep", "gss"}) {
    for (const char* more : {"", " --buffers private"}) {
      schemes.push_back(
          absl::StrCat("--policy ", policy, " --streams 45", more));
    }
  }
  for (const char* policy : {"fixed-stretch", "sweep", "gss"}) {
    schemes.push_back(
        absl::StrCat("--policy ", policy, " --streams 45 --partitions 2"));
  }
  schemes.emplace_back("--policy bubbleup --streams 35 --fast-scans 6");
  schemes.emplace_back("--policy adaptive-cycle --streams 45");
  schemes.emplace_back(
      "--policy adaptive-cycle --streams 90 --disk-model deskstar");

  const auto run = [scale](const std::string& scheme) {
    return absl::StrCat(kBarracuda, " ", scheme, Turnover(scale));
  };
  Batch batch;
  for (const std::string& scheme : schemes) batch.Add(run(scheme));
  batch.Run();
  std::string table =
      "| Flags | Memory by the paper (MB) | Bound | Simulated | Worst latency "
      "(ms) | Simulated | Stalls |\n|---|--:|--:|--:|--:|--:|--:|\n";
  for (const std::string& scheme : schemes) {
    const auto plan = [&](const char* field) {
      return OnBarracuda(field, scheme.c_str());
    };
    const auto seen = [&](const char* field) {
      return batch.Get(run(scheme), field);
    };
    absl::StrAppendFormat(
        &table, "| `%s` | %.2f | %.2f | %.2f | %.0f | %.0f | %.0f |\n", scheme,
        plan("memory_bytes") / 1e6, plan("memory_bound_bytes") / 1e6,
        seen("peak_memory_bytes") / 1e6, plan("worst_latency_ms"),
        seen("urgent_ms.max"), seen("stalls"));
  }
  return table;
}

}  // namespace segue
