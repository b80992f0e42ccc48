#include <cmath>
#include <iostream>
#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/metrics/percentile.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/commands.h"
#include "tools/bench/compare/http_players.h"
#include "tools/bench/compare/servers.h"
#include "tools/bench/load_generator.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/progress.h"
#include "tools/sim/study/plot.h"
#include "tools/system/interrupt.h"
#include "tools/system/scratch_dir.h"

namespace segue::compare {
namespace {

constexpr int kMaxClips = 16;
constexpr int kClipBlocksPerDisk = 4;
constexpr int kMaxStorageNodes = 4;
constexpr double kMaxViewers = 5000;

// A server under test, on disks of its own.
struct Subject {
  std::string name;
  // In this order, so that the server stops before its disks go.
  std::unique_ptr<DiskFileSystem> disks;
  std::unique_ptr<Server> server;
  HttpPlayerMaker make_player;
};

// The measurement of one server at one load.
struct Trial {
  struct Reading {
    absl::Time when;
    DiskFileSystem::Stats disks;
    absl::Duration cpu;
  };

  Reading Read() const {
    return {MonotonicNow(), subject.disks->stats(), subject.server->CpuTime()};
  }

  const Subject& subject;
  std::unique_ptr<LoadGenerator> viewers;
  // Taken at the first jump and at the last.
  Reading before;
  std::optional<Reading> after;
};

void AddPercentiles(const std::string& name,
                    const std::vector<absl::Duration>& samples,
                    Record& record) {
  const auto milliseconds = [&samples](double share) {
    return Rounded(absl::ToDoubleMilliseconds(Percentile(samples, share)));
  };
  record.insert(record.end(), {{name + ".p50", milliseconds(0.5)},
                               {name + ".p99", milliseconds(0.99)},
                               {name + ".max", milliseconds(1)},
                               {name + ".count", std::ssize(samples)}});
}

void AddFigures(const Trial& trial, const ViewerStats& stats, Record& record) {
  record.push_back({"jumps", std::ssize(stats.jump_latency)});
  AddPercentiles("block_ms", stats.jump_latency, record);
  AddPercentiles("first_frame_ms", stats.picture_latency, record);
  const Trial::Reading after = trial.after.value_or(trial.before);
  const DiskFileSystem::Stats& first = trial.before.disks;
  const DiskFileSystem::Stats& last = after.disks;
  const absl::Duration length = after.when - trial.before.when;
  const int64_t reads = last.reads - first.reads;
  record.insert(
      record.end(),
      {{"stalls", stats.stalls},
       {"refused", stats.refused},
       {"ended", stats.ended},
       {"failed_jumps", stats.failed_jumps},
       {"blocks", stats.blocks},
       {"corrupt_blocks", stats.corrupt_blocks},
       {"seconds", Rounded(absl::ToDoubleSeconds(length))},
       {"server_cores",
        Rounded(absl::FDivDuration(after.cpu - trial.before.cpu, length))},
       {"disk.busy",
        Rounded(absl::FDivDuration(last.busy - first.busy,
                                   length * trial.subject.disks->disks()))},
       {"disk.reads", reads},
       {"disk.seeks", last.seeks - first.seeks},
       {"disk.mean_late_ms",
        Rounded(absl::ToDoubleMilliseconds((last.late - first.late) /
                                           std::max<int64_t>(reads, 1)))}});
  for (const auto& [name, why] :
       {std::pair("first_refusal", stats.first_refusal),
        {"first_failed_jump", stats.first_failed_jump},
        {"first_ending", stats.first_ending}}) {
    if (why.ok()) continue;
    const std::string text(absl::StripAsciiWhitespace(why.message()));
    record.push_back({name, text});
    std::cerr << trial.subject.name << ", " << name << ": " << text << "\n";
  }
}

std::vector<std::string> Columns() {
  return {"load",
          "server",
          "viewers",
          "jumps",
          "block_ms.p50",
          "block_ms.p99",
          "block_ms.max",
          "first_frame_ms.p50",
          "first_frame_ms.p99",
          "stalls",
          "refused",
          "failed_jumps",
          "disk.busy"};
}

class LatencyCommand final : public Command {
 public:
  Description Describe() override {
    Description description{
        "latency",
        "Time the same viewers' jumps on Segue and nginx, on modelled disks",
        {"compare latency --output results",
         "compare latency --loads 0.8 --dwell 20 --jumps 200 --servers segue"},
        {{"--loads", &loads_text_,
          "Viewers, as shares of what the disks could carry with no jumps"},
         {"--dwell", &dwell_, "Mean seconds between one viewer's jumps"},
         {"--jumps", &workload_.max_jumps, "For each server at each load"},
         {"--servers", &servers_text_,
          "nginx-1 has one copy of each block, and nginx-2 two"},
         {"--in-turn", &in_turn_,
          "Load one server at a time, instead of all side by side"},
         {"--ramp", &ramp_, "Seconds over which the viewers arrive"},
         {"--seed", &seed_, "Of the arrivals and the jumps"},
         {"--output", &output_,
          "A folder for latency.txt, .json and .png, renewed after each run"},
         {"--json", &json_, "Report as JSON"},
         SegueFlag(segue_)}};
    disk_flags_.AddTo(description.flags);
    return description;
  }

  absl::Status Run() override {
    RETURN_IF_ERROR(ReadFlags());
    CatchInterrupts();
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
    const int disks = disk_flags_.disks();
    const std::vector<BenchClip> clips =
        MakeClips(std::min(kMaxClips, disks), kClipBlocksPerDisk * disks);
    std::vector<Subject> subjects(servers_.size());
    for (size_t i = 0; i < servers_.size(); ++i) {
      std::cerr << "Starting " << servers_[i] << "\n";
      subjects[i].name = servers_[i];
      RETURN_IF_ERROR(
          SetUp(subjects[i], scratch.path() + "/" + servers_[i], clips));
    }
    absl::Status outcome;
    const size_t at_once = in_turn_ ? 1 : subjects.size();
    for (double load : loads_) {
      for (size_t i = 0; i < subjects.size() && outcome.ok(); i += at_once) {
        outcome = Measure({&subjects[i], at_once}, load, clips);
      }
    }
    if (!records_.empty()) Print(records_, Columns(), json_);
    return outcome;
  }

 private:
  absl::Status ReadFlags() {
    ASSIGN_OR_RETURN(timing_, disk_flags_.Timing());
    ASSIGN_OR_RETURN(servers_, ChooseFrom({"segue", "nginx-1", "nginx-2"},
                                          "--servers", servers_text_));
    ASSIGN_OR_RETURN(workload_.dwell, ForFlag("--dwell", ParseTime(dwell_)));
    ASSIGN_OR_RETURN(workload_.ramp, ForFlag("--ramp", ParseTime(ramp_)));
    workload_.seed = seed_;
    if (workload_.dwell == absl::ZeroDuration() || workload_.max_jumps < 1) {
      return UsageError("--dwell and --jumps must be above 0");
    }
    if (disk_flags_.disks() < 2 || disk_flags_.disks() > 64) {
      return UsageError("--disks must be from 2 to 64");
    }
    for (absl::string_view text : absl::StrSplit(loads_text_, ',')) {
      ASSIGN_OR_RETURN(const double load,
                       ForFlag("--loads", ParseNumber(text)));
      if (ViewersAt(load) < 1 || ViewersAt(load) > kMaxViewers) {
        return UsageError(absl::StrCat("--loads: ", text, " makes ",
                                       ViewersAt(load), " viewers, not 1 to ",
                                       kMaxViewers));
      }
      loads_.push_back(load);
    }
    if (output_.empty()) return absl::OkStatus();
    RETURN_IF_ERROR(CanDraw(output_ + "/latency.png"));
    return MakeFolder(output_);
  }

  double ViewersAt(double load) const {
    return std::round(load * disk_flags_.disks() *
                      absl::FDivDuration(kBlockPlayTime, timing_.BlockTime()));
  }

  absl::Status SetUp(Subject& subject, const std::string& dir,
                     const std::vector<BenchClip>& clips) const {
    const int disks = disk_flags_.disks();
    const int nodes = std::min(kMaxStorageNodes, disks);
    ASSIGN_OR_RETURN(subject.disks,
                     DiskFileSystem::Mount(dir + "/disks", disks, timing_));
    if (subject.name != "segue") {
      const int copies = subject.name == "nginx-1" ? 1 : 2;
      ASSIGN_OR_RETURN(
          subject.make_player,
          StripeForRangePlayers(clips, copies, nodes, *subject.disks));
      ASSIGN_OR_RETURN(subject.server,
                       Server::StartDiskNginx(dir, subject.disks->path()));
      return absl::OkStatus();
    }
    std::vector<std::string> flags = {absl::StrCat("--nodes=", nodes),
                                      "--network-nodes=2", "--cache-mb=0",
                                      "--survive=none"};
    for (int disk = 0; disk < disks; ++disk) {
      flags.push_back("--disk=" + subject.disks->Folder(disk));
    }
    subject.make_player = MakeStreamPlayer;
    ASSIGN_OR_RETURN(subject.server,
                     Server::StartSegue(segue_, dir, flags, clips));
    return absl::OkStatus();
  }

  absl::Status Measure(absl::Span<const Subject> subjects, double load,
                       const std::vector<BenchClip>& clips) {
    workload_.viewers = static_cast<int64_t>(ViewersAt(load));
    std::vector<Trial> trials;
    for (const Subject& subject : subjects) {
      trials.push_back(
          {subject, std::make_unique<LoadGenerator>(
                        std::make_unique<HttpPlayerFactory>(
                            subject.server->ports(), subject.make_player),
                        clips, workload_)});
    }
    RETURN_IF_ERROR(Jump(trials, load));
    int64_t corrupt_blocks = 0;
    for (Trial& trial : trials) {
      trial.viewers->Finish();
      const ViewerStats stats = trial.viewers->Total();
      trial.viewers = nullptr;
      Record& record = records_.emplace_back(
          Record{{"load", load},
                 {"server", trial.subject.name},
                 {"viewers", workload_.viewers},
                 {"dwell", absl::ToDoubleSeconds(workload_.dwell)}});
      AddFigures(trial, stats, record);
      plot_.Add(trial.subject.name, load,
                NumberIn(record, "block_ms.p99").value_or(0));
      corrupt_blocks += stats.corrupt_blocks;
    }
    RETURN_IF_ERROR(Save());
    return corrupt_blocks == 0
               ? absl::OkStatus()
               : absl::DataLossError("viewers were given wrong bytes");
  }

  // Fails only if it is interrupted. The meters count what is never answered.
  absl::Status Jump(std::vector<Trial>& trials, double load) const {
    const auto settled = [&trials] {
      return std::all_of(trials.begin(), trials.end(), [](const Trial& trial) {
        return trial.viewers->state().settled;
      });
    };
    const absl::Duration poll = absl::Milliseconds(200);
    std::ignore = WaitUntil(settled, workload_.ramp + kJumpTimeout, poll);
    for (Trial& trial : trials) {
      trial.before = trial.Read();
      trial.viewers->StartJumping();
    }
    Progress progress;
    const auto jumped = [&] {
      std::string line = absl::StrCat("Jumps at load ", load, ":");
      bool all = true;
      for (Trial& trial : trials) {
        const LoadGenerator::State state = trial.viewers->state();
        if (state.done_jumping && !trial.after.has_value())
          trial.after = trial.Read();
        all = all && state.done_jumping;
        absl::StrAppend(&line, " ", state.jumps, " on ", trial.subject.name);
      }
      progress.Show(line);
      return all;
    };
    RETURN_IF_ERROR(WaitUntil(jumped, absl::InfiniteDuration(), poll));
    std::ignore = WaitUntil(settled, kJumpTimeout, poll);
    return CheckInterrupted();
  }

  absl::Status Save() const {
    if (output_.empty()) return absl::OkStatus();
    const std::string stem = output_ + "/latency";
    RETURN_IF_ERROR(ReplaceFile(stem + ".txt", Rows(records_, Columns())));
    RETURN_IF_ERROR(ReplaceFile(stem + ".json", Json(records_, true)));
    return Draw(plot_, stem + ".png");
  }

  std::string loads_text_ = "0.7,0.8,0.9,0.95";
  std::string dwell_ = "60";
  std::string servers_text_ = "segue,nginx-1,nginx-2";
  bool in_turn_ = false;
  std::string ramp_ = "10";
  int64_t seed_ = 1;
  std::string output_;
  bool json_ = false;
  std::string segue_;
  DiskFlags disk_flags_;

  DiskTiming timing_;
  std::vector<double> loads_;
  std::vector<std::string> servers_;
  Workload workload_{.random_arrivals = true,
                     .max_jumps = 1000,
                     .fixed_next_clip = true,
                     .strict = true};
  std::vector<Record> records_;
  Plot plot_{.title = "From a jump to its whole first block",
             .x_label = "Load",
             .y_label = "99th percentile (ms)"};
};

}  // namespace

std::unique_ptr<Command> MakeLatencyCommand() {
  return std::make_unique<LatencyCommand>();
}

}  // namespace segue::compare
