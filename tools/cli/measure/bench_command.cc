#include "tools/cli/measure/bench_command.h"

#include <algorithm>
#include <cmath>
#include <iostream>
#include <set>
#include <tuple>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/metrics/percentile.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/runtime/units.h"
#include "tools/bench/audience.h"
#include "tools/bench/report.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/progress.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr int64_t kMaxViewers = 20000;
constexpr int kIdleReads = 7;
// Some policies take seconds to start a stream.
constexpr absl::Duration kStartLimit = absl::Seconds(60);

// The median jump of a lone viewer.
absl::Duration MeasureIdleRead(const std::vector<std::string>& nodes,
                               const std::vector<BenchClip>& clips) {
  Audience lone(nodes, clips, {.viewers = 1, .bypass_cache = true});
  const auto settled = [&lone] { return lone.Settled(); };
  const absl::Time enough = MonotonicNow() + absl::Seconds(2);
  lone.Arrive(absl::ZeroDuration());
  for (int jumps = 0;
       WaitUntil(settled, kJumpTimeout).ok() && jumps < kIdleReads &&
       (jumps == 0 || MonotonicNow() < enough);
       ++jumps) {
    lone.JumpOnce();
  }
  lone.Finish();
  return Percentile(lone.Total().urgent, 0.5);
}

class BenchCommand final : public ClusterCommand {
  Description DescribeOwn() override {
    return {
        "bench",
        "Fill the cluster with jumping viewers, and measure their latency",
        {"segue bench --dir cluster --load 0.8 --dwell 20 --seconds 30",
         "segue bench --dir cluster --load 0.6 --fault kill-node",
         "segue bench --dir cluster --jumps jumps.csv --streams 50"},
        {{"--load", &load_text_,
          "Streams, as a share of what the disks could carry with no jumps"},
         {"--streams", &audience_.viewers,
          "A number of streams, in place of --load"},
         {"--dwell", &dwell_,
          "Mean seconds between one viewer's jumps; 0 for none"},
         {"--seconds", &seconds_, "How long to measure; 0 for until Ctrl-C"},
         {"--transitions", &transitions_,
          "Measure until this many jumps instead"},
         {"--ramp", &ramp_text_, "Seconds over which the viewers arrive"},
         {"--rate", &rate_,
          "Of the generated clips. A range, such as 1Mbps..20Mbps, makes "
          "variable-rate clips and implies --seek-only"},
         {"--blocks-per-disk", &scratch_.blocks_per_disk,
          "Of generated clips: more makes them longer, and slower to store"},
         {"--clip", &clip_names_, "Play this stored clip instead; repeatable"},
         {"--all-clips", &all_clips_, "Play all stored clips, up to 1,000"},
         {"--jumps", &script_path_, "Replay a CSV file of time,viewer,clip,at"},
         {"--seek-only", &audience_.seek_only,
          "Each viewer keeps to one clip, and seeks to its keyframes"},
         {"--from-start", &audience_.from_start, "Open at the start of a clip"},
         {"--no-cache", &audience_.bypass_cache,
          "Read every block from a disk"},
         {"--fault", &fault_, "Inject " + FaultInjector::Names()},
         {"--seed", &seed_, "Of the jumps and the faults"},
         {"--json", &json_, "Report as JSON"}}};
  }

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(load_, ForFlag("--load", ParseNumber(load_text_)));
    ASSIGN_OR_RETURN(audience_.dwell, ForFlag("--dwell", ParseTime(dwell_)));
    ASSIGN_OR_RETURN(length_, ForFlag("--seconds", ParseTime(seconds_)));
    ASSIGN_OR_RETURN(ramp_, ForFlag("--ramp", ParseTime(ramp_text_)));
    const std::vector<std::string> rates = absl::StrSplit(rate_, "..");
    ASSIGN_OR_RETURN(scratch_.lowest_bytes_per_second,
                     ForFlag("--rate", ParseBytesPerSecond(rates.front())));
    ASSIGN_OR_RETURN(scratch_.highest_bytes_per_second,
                     ForFlag("--rate", ParseBytesPerSecond(rates.back())));
    audience_.seek_only |= rates.size() > 1;
    audience_.seed = scratch_.seed = seed_;
    if (load_ <= 0 || (Given("--streams") && audience_.viewers < 1) ||
        (Given("--transitions") && transitions_ < 1)) {
      return UsageError("--load, --streams and --transitions must be above 0");
    }
    if (scratch_.blocks_per_disk < 1 || scratch_.blocks_per_disk > 100000) {
      return UsageError("--blocks-per-disk must be from 1 to 100,000");
    }
    if (Given("--load") && Given("--streams")) {
      return UsageError("give either --load or --streams");
    }
    if (audience_.dwell == absl::ZeroDuration()) {
      if (Given("--transitions"))
        return UsageError("--dwell 0 makes no transitions");
      audience_.dwell = absl::InfiniteDuration();
    }
    if (length_ == absl::ZeroDuration() ||
        (Given("--transitions") && !Given("--seconds"))) {
      length_ = absl::InfiniteDuration();
    }
    if (Given("--fault")) RETURN_IF_ERROR(FaultInjector::CheckName(fault_));
    return Given("--jumps") ? ReadScript() : absl::OkStatus();
  }

  absl::Status ReadScript() {
    ASSIGN_OR_RETURN(const std::string text, ReadTextFile(script_path_));
    const auto script = ParseJumpScript(text);
    RETURN_IF_ERROR(Annotate(script.status(), script_path_));
    audience_.script = *script;
    if (!Given("--seconds"))
      length_ = script->back().time + absl::Milliseconds(500);
    return absl::OkStatus();
  }

  absl::Status RunOn(Connection& cluster) override {
    ASSIGN_OR_RETURN(const v1::GetStatusResponse status, cluster.Status());
    ASSIGN_OR_RETURN(const auto nodes, cluster.NetworkNodes());
    FaultInjector faults(cluster, fault_, seed_);
    if (!fault_.empty()) RETURN_IF_ERROR(faults.CheckSafe());
    ASSIGN_OR_RETURN(std::vector<BenchClip> clips, LoadOwnClips(cluster));
    BenchReport report{.dwell = audience_.dwell};
    RETURN_IF_ERROR(CountViewers(status, clips, report));
    ScratchClips scratch(cluster);
    if (clips.empty()) {
      scratch_.lifetime =
          std::min(length_, absl::Hours(7 * 24)) + absl::Minutes(10);
      ASSIGN_OR_RETURN(clips, scratch.Store(status, scratch_));
      RETURN_IF_ERROR(CountViewers(status, clips, report));
    }
    report.idle_read = MeasureIdleRead(AddressesOf(nodes), clips);

    Audience audience(AddressesOf(nodes), clips, audience_);
    absl::Status outcome = Measure(cluster, audience, faults, report);
    outcome.Update(faults.Conclude());
    const std::vector<Tally> tallies = audience.Finish();
    for (size_t i = 0; i < nodes.size(); ++i)
      report.nodes[nodes[i].name()] = tallies[i];
    report.faults = faults.records();
    if (report.measured > absl::ZeroDuration()) {
      std::cout << (json_ ? AsJson(report) : AsText(report)) << std::flush;
    }
    outcome.Update(faults.Mend());
    if (report.Total().corrupt_blocks > 0) {
      return absl::DataLossError("viewers were given wrong bytes");
    }
    return outcome;
  }

  absl::StatusOr<std::vector<BenchClip>> LoadOwnClips(
      Connection& cluster) const {
    std::set<std::string> names(clip_names_.begin(), clip_names_.end());
    if (all_clips_) {
      ASSIGN_OR_RETURN(const auto page, cluster.Call<v1::ListClipsResponse>(
                                            v1::ListClipsRequest()));
      if (page.clips().empty())
        return absl::NotFoundError("the cluster has no clips");
      for (const v1::Clip& clip : page.clips()) names.insert(clip.name());
    }
    std::map<std::string, v1::Clip> records;
    for (const ScriptedJump& jump : audience_.script) {
      const auto check = [&]() -> absl::Status {
        if (!records.contains(jump.clip)) {
          ASSIGN_OR_RETURN(records[jump.clip], cluster.FindClip(jump.clip));
        }
        return CheckTimeInClip(records[jump.clip], jump.at);
      };
      RETURN_IF_ERROR(
          Annotate(check(), absl::StrCat(script_path_, ": line ", jump.line)));
      names.insert(jump.clip);
    }
    std::vector<BenchClip> clips;
    for (const std::string& name : names) {
      ASSIGN_OR_RETURN(BenchClip clip, LoadBenchClip(cluster, name));
      clips.push_back(std::move(clip));
    }
    return clips;
  }

  // Before there are clips, it goes by the rate that they will have.
  absl::Status CountViewers(const v1::GetStatusResponse& status,
                            const std::vector<BenchClip>& clips,
                            BenchReport& report) {
    double rate = clips.empty() ? scratch_.highest_bytes_per_second : 0;
    for (const BenchClip& clip : clips) {
      rate += clip.MeanBytesPerSecond() / static_cast<double>(clips.size());
    }
    double capacity = 0;
    for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
      if (disk.state() != "up" || disk.report().read_time_us() == 0) continue;
      capacity += static_cast<double>(status.block_bytes()) * 1e6 /
                  static_cast<double>(disk.report().read_time_us()) / rate;
    }
    if (capacity == 0) return absl::UnavailableError("no disk is up");
    const bool by_load =
        !Given("--streams") && (Given("--load") || audience_.script.empty());
    if (by_load)
      audience_.viewers = std::llround(std::min(load_ * capacity, 1e9));
    audience_.viewers = std::max<int64_t>(audience_.viewers, 1);
    for (const ScriptedJump& jump : audience_.script) {
      audience_.viewers =
          std::max<int64_t>(audience_.viewers, jump.viewer.value_or(0) + 1);
    }
    if (audience_.viewers > kMaxViewers) {
      return absl::InvalidArgumentError(
          absl::StrFormat("that is %d viewers, and one bench drives at most "
                          "%d; use --streams, or a "
                          "higher --rate",
                          audience_.viewers, kMaxViewers));
    }
    report.load =
        std::round(1000 * static_cast<double>(audience_.viewers) / capacity) /
        1000;
    return absl::OkStatus();
  }

  absl::Status Measure(Connection& cluster, Audience& audience,
                       FaultInjector& faults, BenchReport& report) const {
    const auto settled = [&audience] { return audience.Settled(); };
    audience.Arrive(ramp_);
    std::ignore = WaitUntil(settled, ramp_ + kStartLimit);
    RETURN_IF_ERROR(CheckInterrupted());
    ASSIGN_OR_RETURN(report.before, cluster.Status());
    report.usage_before = ReadUsage(cluster.dir());
    const int64_t bytes_before = audience.Total().bytes;
    const absl::Time start = MonotonicNow();
    audience.StartJumping();

    Progress progress;
    absl::Status outcome;
    const absl::Status waited = WaitUntil(
        [&] {
          const absl::Duration elapsed = MonotonicNow() - start;
          const Tally so_far = audience.Total();
          progress.Show(absl::StrFormat(
              "%.0f s: %d viewers, %d jumps, p99 %s, %d stalls",
              absl::ToDoubleSeconds(elapsed), so_far.streams - so_far.ended,
              so_far.urgent.size(), FormatTime(Percentile(so_far.urgent, 0.99)),
              so_far.stalls));
          report.measured = elapsed;
          report.usage.Poll(cluster.dir(), elapsed);
          report.bytes = so_far.bytes - bytes_before;
          if (!fault_.empty()) outcome = faults.Poll(elapsed, length_);
          if (so_far.streams == so_far.ended) {
            outcome.Update(absl::UnavailableError("no viewer is playing"));
          }
          return !outcome.ok() || elapsed >= length_ ||
                 (transitions_ > 0 &&
                  std::ssize(so_far.urgent) >= transitions_);
        },
        absl::InfiniteDuration(), absl::Milliseconds(200));
    audience.StopJumping();
    report.usage_after = ReadUsage(cluster.dir());
    report.after = cluster.Status().value_or(report.before);
    // Ctrl-C is how an open-ended run ends.
    if (!waited.ok()) ForgetInterrupt();
    if (length_ != absl::InfiniteDuration()) outcome.Update(waited);
    std::ignore = WaitUntil(settled, kJumpTimeout);
    return outcome;
  }

  std::string load_text_ = "0.8";
  std::string dwell_ = "20";
  std::string seconds_ = "30";
  int64_t transitions_ = 0;
  std::string ramp_text_ = "3";
  std::string rate_ = "200KiB/s";
  std::vector<std::string> clip_names_;
  bool all_clips_ = false;
  std::string script_path_;
  std::string fault_;
  int64_t seed_ = 1;
  bool json_ = false;

  double load_ = 0;
  absl::Duration length_;
  absl::Duration ramp_;
  Audience::Options audience_;
  ScratchClips::Options scratch_;
};

}  // namespace

std::unique_ptr<Command> MakeBenchCommand() {
  return std::make_unique<BenchCommand>();
}

}  // namespace segue
