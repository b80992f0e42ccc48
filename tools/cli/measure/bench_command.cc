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
#include "tools/bench/grpc_player.h"
#include "tools/bench/load_generator.h"
#include "tools/bench/report.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/progress.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

constexpr int64_t kMaxViewers = 20000;
constexpr int kIdleReads = 7;
// Some policies take seconds to start a stream, and a network node may hold an
// open for 25 s to pace a burst of arrivals.
constexpr absl::Duration kStartLimit = absl::Seconds(60);

// Returns the median jump latency of a single viewer.
absl::Duration MeasureIdleRead(const std::vector<std::string>& nodes,
                               const std::vector<BenchClip>& clips,
                               client::Viewer::Options options,
                               bool to_keyframes) {
  options.bypass_cache = true;
  LoadGenerator lone(GrpcPlayers(nodes, options), clips,
                     {.viewers = 1, .to_keyframes = to_keyframes});
  const auto settled = [&lone] { return lone.state().settled; };
  const absl::Time enough = MonotonicNow() + absl::Seconds(2);
  for (int jumps = 0;
       WaitUntil(settled, kJumpTimeout).ok() && jumps < kIdleReads &&
       (jumps == 0 || MonotonicNow() < enough);
       ++jumps) {
    lone.JumpOnce();
  }
  lone.Finish();
  return Percentile(lone.Total().jump_latency, 0.5);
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
         {"--streams", &workload_.viewers,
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
          "Of generated clips: more makes them longer, and slower to store. "
          "By default, 32 stripe units' worth"},
         {"--clip", &clip_names_, "Play this stored clip instead; repeatable"},
         {"--all-clips", &all_clips_, "Play all stored clips, up to 1,000"},
         {"--mp4", &mp4_,
          "Take stored clips as MP4, as a player does, without verifying them"},
         {"--jumps", &script_path_, "Replay a CSV file of time,viewer,clip,at"},
         {"--seek-only", &workload_.seek_only,
          "Each viewer keeps to one clip, and seeks to its keyframes"},
         {"--from-start", &workload_.from_start, "Open at the start of a clip"},
         {"--no-cache", &viewer_.bypass_cache, "Read every block from a disk"},
         {"--fault", &fault_, "Inject " + FaultInjector::Names()},
         {"--seed", &seed_, "Of the jumps and the faults"},
         {"--json", &json_, "Report as JSON"}}};
  }

  absl::Status Prepare() override {
    ASSIGN_OR_RETURN(load_, ForFlag("--load", ParseNumber(load_text_)));
    ASSIGN_OR_RETURN(workload_.dwell, ForFlag("--dwell", ParseTime(dwell_)));
    ASSIGN_OR_RETURN(length_, ForFlag("--seconds", ParseTime(seconds_)));
    ASSIGN_OR_RETURN(workload_.ramp, ForFlag("--ramp", ParseTime(ramp_text_)));
    const std::vector<std::string> rates = absl::StrSplit(rate_, "..");
    ASSIGN_OR_RETURN(scratch_.lowest_bytes_per_second,
                     ForFlag("--rate", ParseBytesPerSecond(rates.front())));
    ASSIGN_OR_RETURN(scratch_.highest_bytes_per_second,
                     ForFlag("--rate", ParseBytesPerSecond(rates.back())));
    workload_.seek_only |= rates.size() > 1;
    workload_.seed = scratch_.seed = seed_;
    if (load_ <= 0 || (Given("--streams") && workload_.viewers < 1) ||
        (Given("--transitions") && transitions_ < 1)) {
      return UsageError("--load, --streams and --transitions must be above 0");
    }
    if (Given("--blocks-per-disk") &&
        (scratch_.blocks_per_disk < 1 || scratch_.blocks_per_disk > 100000)) {
      return UsageError("--blocks-per-disk must be from 1 to 100,000");
    }
    if (mp4_ && clip_names_.empty() && !all_clips_ && !Given("--jumps")) {
      return UsageError(
          "--mp4 needs stored clips; add --clip, --all-clips or --jumps");
    }
    viewer_.format =
        mp4_ ? v1::WatchRequest::FORMAT_MP4 : v1::WatchRequest::FORMAT_BLOCKS;
    if (Given("--load") && Given("--streams")) {
      return UsageError("give either --load or --streams");
    }
    if (workload_.dwell == absl::ZeroDuration()) {
      if (Given("--transitions"))
        return UsageError("--dwell 0 makes no transitions");
      workload_.dwell = absl::InfiniteDuration();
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
    const auto script =
        ParseJumpScript(text, [this](const std::string& notice) {
          std::cerr << script_path_ << ": " << notice << "\n";
        });
    RETURN_IF_ERROR(Annotate(script.status(), script_path_));
    workload_.script = *script;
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
    BenchReport report{.dwell = workload_.dwell};
    workload_.to_keyframes = mp4_ || ReadsFromKeyframes(status);
    viewer_.from_keyframe = !mp4_ && ReadsFromKeyframes(status);
    RETURN_IF_ERROR(CountViewers(cluster, status, clips, report));
    ScratchClips scratch(cluster);
    if (clips.empty()) {
      scratch_.lifetime =
          std::min(length_, absl::Hours(7 * 24)) + absl::Minutes(10);
      ASSIGN_OR_RETURN(clips, scratch.Store(status, scratch_));
      RETURN_IF_ERROR(CountViewers(cluster, status, clips, report));
    }
    report.idle_read = MeasureIdleRead(AddressesOf(nodes), clips, viewer_,
                                       workload_.to_keyframes);

    LoadGenerator viewers(GrpcPlayers(AddressesOf(nodes), viewer_), clips,
                          workload_);
    absl::Status outcome = Measure(cluster, viewers, faults, report);
    outcome.Update(faults.AwaitFailover());
    std::map<size_t, ViewerStats> by_node = viewers.Finish();
    for (size_t i = 0; i < nodes.size(); ++i)
      report.nodes[nodes[i].name()] = by_node[i];
    report.faults = faults.records();
    if (report.measured > absl::ZeroDuration()) {
      std::cout << (json_ ? AsJson(report) : AsText(report)) << std::flush;
    }
    outcome.Update(faults.Restore());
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
    for (const ScriptedJump& jump : workload_.script) {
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
      if (mp4_ && !clip.index.is_mp4()) {
        return absl::InvalidArgumentError(
            absl::StrCat("--mp4: '", name, "' holds test data, not video"));
      }
      clips.push_back(std::move(clip));
    }
    return clips;
  }

  // The viewers that the disks could carry with no jumps. While `clips` is
  // empty, it assumes the highest rate of the clips that will be generated.
  absl::StatusOr<double> Capacity(Connection& cluster,
                                  const v1::GetStatusResponse& status,
                                  const std::vector<BenchClip>& clips) const {
    if (ViewersCarried(status, 1, status.block_bytes()) == 0) {
      return absl::UnavailableError("no disk is up");
    }
    if (clips.empty()) {
      const double rate = scratch_.highest_bytes_per_second;
      ASSIGN_OR_RETURN(const int64_t unit, AskStripeBytes(cluster, rate));
      return ViewersCarried(status, rate, unit);
    }
    // The share of all disk time that one viewer of each clip would take.
    double share = 0;
    for (const BenchClip& clip : clips) {
      share +=
          1 / ViewersCarried(status, clip.MeanBytesPerSecond(),
                             ReadsFromKeyframes(status) ? clip.read_bytes
                                                        : clip.block_bytes);
    }
    return static_cast<double>(clips.size()) / share;
  }

  // Sets the number of viewers and the load that they make.
  absl::Status CountViewers(Connection& cluster,
                            const v1::GetStatusResponse& status,
                            const std::vector<BenchClip>& clips,
                            BenchReport& report) {
    ASSIGN_OR_RETURN(const double capacity, Capacity(cluster, status, clips));
    const bool by_load =
        !Given("--streams") && (Given("--load") || workload_.script.empty());
    if (by_load)
      workload_.viewers = std::llround(std::min(load_ * capacity, 1e9));
    workload_.viewers = std::max<int64_t>(workload_.viewers, 1);
    for (const ScriptedJump& jump : workload_.script) {
      workload_.viewers =
          std::max<int64_t>(workload_.viewers, jump.viewer.value_or(0) + 1);
    }
    if (workload_.viewers > kMaxViewers) {
      return absl::InvalidArgumentError(
          absl::StrFormat("that is %d viewers, and one bench drives at most "
                          "%d; use --streams, or a "
                          "higher --rate",
                          workload_.viewers, kMaxViewers));
    }
    report.load =
        std::round(1000 * static_cast<double>(workload_.viewers) / capacity) /
        1000;
    return absl::OkStatus();
  }

  absl::Status Measure(Connection& cluster, LoadGenerator& viewers,
                       FaultInjector& faults, BenchReport& report) const {
    const auto settled = [&viewers] { return viewers.state().settled; };
    std::ignore = WaitUntil(settled, workload_.ramp + kStartLimit);
    RETURN_IF_ERROR(CheckInterrupted());
    ASSIGN_OR_RETURN(report.before, cluster.Status());
    report.usage_before = ReadUsage(cluster.dir());
    const int64_t bytes_before = viewers.Total().bytes;
    const absl::Time start = MonotonicNow();
    viewers.StartJumping();

    Progress progress;
    absl::Status outcome;
    const absl::Status waited = WaitUntil(
        [&] {
          const absl::Duration elapsed = MonotonicNow() - start;
          const ViewerStats so_far = viewers.Total();
          progress.Show(absl::StrFormat(
              "%.0f s: %d viewers, %d jumps, p99 %s, %d stalls",
              absl::ToDoubleSeconds(elapsed), so_far.streams - so_far.ended,
              so_far.jump_latency.size(),
              FormatTime(Percentile(so_far.jump_latency, 0.99)),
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
                  std::ssize(so_far.jump_latency) >= transitions_);
        },
        absl::InfiniteDuration(), absl::Milliseconds(200));
    viewers.StopJumping();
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
  bool mp4_ = false;
  bool json_ = false;

  double load_ = 0;
  absl::Duration length_;
  Workload workload_;
  client::Viewer::Options viewer_;
  ScratchClips::Options scratch_;
};

}  // namespace

std::unique_ptr<Command> MakeBenchCommand() {
  return std::make_unique<BenchCommand>();
}

}  // namespace segue
