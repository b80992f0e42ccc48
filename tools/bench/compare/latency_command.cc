#include <algorithm>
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
#include "coordinator/scheduling/segue_timing.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/commands.h"
#include "tools/bench/compare/http_players.h"
#include "tools/bench/compare/library_size.h"
#include "tools/bench/compare/servers.h"
#include "tools/bench/load_generator.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/progress.h"
#include "tools/sim/study/plot.h"
#include "tools/system/interrupt.h"
#include "tools/system/scratch_dir.h"

namespace segue::compare {
namespace {

constexpr int kMaxStorageNodes = 4;
constexpr double kMaxViewers = 5000;
// At the highest rate, the first frame nearly fills its block.
constexpr double kLeastBytesPerSecond = 100e3 / 8;
constexpr double kMostBytesPerSecond = 13e6 / 8;
// A network node may hold an open for 25 s to pace a burst of arrivals.
constexpr absl::Duration kStartLimit = absl::Seconds(35);

// A server under test, on disks of its own.
struct Subject {
  int copies() const { return name == "nginx-1" ? 1 : 2; }

  std::string name;
  // Tells the rows of one nginx apart, if it has several.
  std::string label;
  // Segue chooses its own, which is known once it has been set up.
  ReadSize size;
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
    std::cerr << trial.subject.label << ", " << name << ": " << text << "\n";
  }
}

std::vector<std::string> Columns() {
  return {"load",
          "server",
          "read_size",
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
         "compare latency --loads 0.8 --dwell 20 --jumps 200 --servers segue",
         "compare latency --disk-model hdd --disks 4 --rate 8Mbps --viewers "
         "300 "
         "--dwell 20 --in-turn --read-sizes 2MiB,4MiB,4MiB:256KiB"},
        {{"--loads", &loads_text_,
          "Viewers, as shares of what the disks could carry with no jumps"},
         {"--viewers", &viewers_, "A number of viewers, in place of --loads"},
         {"--rate", &rate_text_, "Of the clips, from 100kbps to 13Mbps"},
         {"--read-sizes", &read_sizes_text_,
          "Each nginx runs once with each. 4MiB:256KiB reads units of 4MiB, "
          "but "
          "only 256KiB at first after a jump"},
         {"--dwell", &dwell_, "Mean seconds between one viewer's jumps"},
         {"--jumps", &workload_.max_jumps, "For each server at each load"},
         {"--servers", &servers_text_,
          "nginx-1 has one copy of each block, and nginx-2 two"},
         {"--in-turn", &in_turn_,
          "Run one server at a time, instead of all side by side"},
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
    std::vector<Subject> subjects = ListSubjects();
    ASSIGN_OR_RETURN(const LibrarySize library, SizeLibrary(subjects));
    CatchInterrupts();
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create());
    const std::vector<BenchClip> clips =
        MakeClips(library.clips, library.blocks_per_clip, rate_);
    absl::Status outcome;
    const size_t at_once = in_turn_ ? 1 : subjects.size();
    for (size_t i = 0; i < subjects.size() && outcome.ok(); i += at_once) {
      outcome = RunTogether({&subjects[i], at_once},
                            absl::StrCat(scratch.path(), "/", i), clips);
      // That frees their disks' memory for the next.
      for (Subject& subject : absl::MakeSpan(&subjects[i], at_once)) {
        subject.server = nullptr;
        subject.disks = nullptr;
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
    ASSIGN_OR_RETURN(rate_, ForFlag("--rate", ParseBytesPerSecond(rate_text_)));
    if (rate_ < kLeastBytesPerSecond || rate_ > kMostBytesPerSecond) {
      return UsageError("--rate must be from 100kbps to 13Mbps");
    }
    ASSIGN_OR_RETURN(read_sizes_,
                     ForFlag("--read-sizes", ParseReadSizes(read_sizes_text_)));
    RETURN_IF_ERROR(ReadLoads());
    if (output_.empty()) return absl::OkStatus();
    RETURN_IF_ERROR(CanDraw(output_ + "/latency.png"));
    return MakeFolder(output_);
  }

  absl::Status ReadLoads() {
    if (Given("--viewers")) {
      if (Given("--loads"))
        return UsageError("give either --loads or --viewers");
      if (viewers_ < 1 || viewers_ > kMaxViewers) {
        return UsageError(
            absl::StrCat("--viewers must be from 1 to ", kMaxViewers));
      }
      loads_ = {viewers_ / Capacity()};
      return absl::OkStatus();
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
    return absl::OkStatus();
  }

  int64_t StripeBytes() const {
    return ChooseStripeBytes(timing_.MeanCost(), rate_);
  }

  // The viewers that the disks could carry with no jumps, in Segue's reads.
  double Capacity() const {
    return disk_flags_.disks() * static_cast<double>(StripeBytes()) / rate_ /
           absl::ToDoubleSeconds(timing_.MeanCost().Of(StripeBytes()));
  }

  double ViewersAt(double load) const { return std::round(load * Capacity()); }

  std::vector<Subject> ListSubjects() const {
    std::vector<Subject> subjects;
    for (const std::string& name : servers_) {
      if (name == "segue") {
        subjects.push_back({name, name});
        continue;
      }
      for (const ReadSize& size : read_sizes_) {
        subjects.push_back(
            {name, read_sizes_.size() == 1 ? name : name + " " + size.Name(),
             size});
      }
    }
    return subjects;
  }

  absl::StatusOr<LibrarySize> SizeLibrary(
      const std::vector<Subject>& subjects) const {
    int64_t longest_read = kBlockBytes;
    int copies = 0;
    for (const Subject& subject : subjects) {
      longest_read = std::max(longest_read, subject.size.unit_bytes);
      copies = in_turn_ ? 2 : copies + subject.copies();
    }
    return ChooseLibrarySize(disk_flags_.disks(), StripeBytes(), longest_read,
                             copies);
  }

  // Sets these servers up, and measures them side by side at each load.
  absl::Status RunTogether(absl::Span<Subject> subjects, const std::string& dir,
                           const std::vector<BenchClip>& clips) {
    for (size_t i = 0; i < subjects.size(); ++i) {
      std::cerr << "Starting " << subjects[i].label << "\n";
      RETURN_IF_ERROR(SetUp(subjects[i], absl::StrCat(dir, "-", i), clips));
    }
    for (double load : loads_) RETURN_IF_ERROR(Measure(subjects, load, clips));
    return absl::OkStatus();
  }

  absl::Status SetUp(Subject& subject, const std::string& dir,
                     const std::vector<BenchClip>& clips) const {
    const int disks = disk_flags_.disks();
    const int nodes = std::min(kMaxStorageNodes, disks);
    const bool nginx = subject.name != "segue";
    DiskTiming timing = timing_;
    // Segue's storage nodes queue for their disks themselves.
    if (nginx) timing.unit_bytes = subject.size.unit_bytes;
    ASSIGN_OR_RETURN(subject.disks,
                     DiskFileSystem::Mount(dir + "/disks", disks, timing));
    if (nginx) {
      const ReadCost cost = timing_.MeanCost();
      const SegueTiming segue(cost.Of(LongestStripeBytes(cost)));
      const RangeOptions options{subject.copies(), nodes, subject.size,
                                 segue.contract.read_ahead};
      ASSIGN_OR_RETURN(subject.make_player,
                       StripeForRangePlayers(clips, options, *subject.disks));
      ASSIGN_OR_RETURN(subject.server,
                       Server::StartDiskNginx(dir, subject.disks->path(),
                                              subject.size.unit_bytes));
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
    subject.size.unit_bytes = subject.server->stripe_bytes();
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
    if (Given("--viewers")) load = Rounded(load);
    RETURN_IF_ERROR(Jump(trials, load));
    int64_t corrupt_blocks = 0;
    for (Trial& trial : trials) {
      trial.viewers->Finish();
      const ViewerStats stats = trial.viewers->Total();
      trial.viewers = nullptr;
      Record& record = records_.emplace_back(
          Record{{"load", load},
                 {"server", trial.subject.name},
                 {"read_size", trial.subject.size.Name()},
                 {"bytes_per_second", rate_},
                 {"viewers", workload_.viewers},
                 {"dwell", absl::ToDoubleSeconds(workload_.dwell)}});
      AddFigures(trial, stats, record);
      AddToPlot(trial.subject, load, record);
      corrupt_blocks += stats.corrupt_blocks;
    }
    std::stable_sort(records_.begin(), records_.end(),
                     [](const Record& a, const Record& b) {
                       return NumberIn(a, "load") < NumberIn(b, "load");
                     });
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
    std::ignore = WaitUntil(settled, workload_.ramp + kStartLimit, poll);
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
        absl::StrAppend(&line, " ", state.jumps, " on ", trial.subject.label);
      }
      progress.Show(line);
      return all;
    };
    RETURN_IF_ERROR(WaitUntil(jumped, absl::InfiniteDuration(), poll));
    std::ignore = WaitUntil(settled, kJumpTimeout, poll);
    return CheckInterrupted();
  }

  // With a single load, the plot sets the first frame against nginx's read
  // size, and Segue is a level line.
  void AddToPlot(const Subject& subject, double load, const Record& record) {
    if (loads_.size() > 1) {
      return plot_.Add(subject.label, load,
                       NumberIn(record, "block_ms.p99").value_or(0));
    }
    plot_.title = absl::StrCat("From a jump to its first frame, with ",
                               workload_.viewers, " viewers");
    plot_.x_label = "nginx's read size";
    plot_.x_names.clear();
    for (size_t i = 0; i < read_sizes_.size(); ++i) {
      plot_.x_names.push_back(read_sizes_[i].Name());
      if (subject.name != "segue" && subject.size != read_sizes_[i]) continue;
      plot_.Add(subject.name, static_cast<double>(i),
                NumberIn(record, "first_frame_ms.p99").value_or(0));
    }
  }

  absl::Status Save() const {
    if (output_.empty()) return absl::OkStatus();
    const std::string stem = output_ + "/latency";
    RETURN_IF_ERROR(ReplaceFile(stem + ".txt", Rows(records_, Columns())));
    RETURN_IF_ERROR(ReplaceFile(stem + ".json", Json(records_, true)));
    return Draw(plot_, stem + ".png");
  }

  std::string loads_text_ = "0.7,0.8,0.9,0.95";
  int viewers_ = 0;
  std::string rate_text_ = "200KiB/s";
  std::string read_sizes_text_ = "256KiB";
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
  double rate_ = 0;
  std::vector<ReadSize> read_sizes_;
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
