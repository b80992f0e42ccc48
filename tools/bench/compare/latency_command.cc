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
#include "tools/bench/compare/audience.h"
#include "tools/bench/compare/commands.h"
#include "tools/bench/compare/servers.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/framework/progress.h"
#include "tools/sim/study/plot.h"
#include "tools/system/interrupt.h"
#include "tools/system/scratch_dir.h"

namespace segue::compare {
namespace {

constexpr int kMaxClips = 16;
constexpr int kLapsPerClip = 4;
constexpr int kMaxStorageNodes = 4;
constexpr double kMaxViewers = 5000;

// A server on disks of its own.
struct Contender {
  std::string name;
  // In this order, so that the server stops before its disks go.
  std::unique_ptr<ArmFileSystem> disks;
  std::unique_ptr<Server> server;
  PlayerMaker make_player;
};

// One contender at one load.
struct Heat {
  struct Reading {
    absl::Time when;
    ArmFileSystem::Stats disks;
    absl::Duration cpu;
  };

  Reading Read() const {
    return {MonotonicNow(), contender.disks->stats(),
            contender.server->CpuTime()};
  }

  const Contender& contender;
  std::unique_ptr<Audience> audience;
  // At the first jump and the last.
  Reading before;
  std::optional<Reading> after;
};

void AddSpread(const std::string& name,
               const std::vector<absl::Duration>& samples, Record& record) {
  const auto milliseconds = [&samples](double share) {
    return Rounded(absl::ToDoubleMilliseconds(Percentile(samples, share)));
  };
  record.insert(record.end(), {{name + ".p50", milliseconds(0.5)},
                               {name + ".p99", milliseconds(0.99)},
                               {name + ".max", milliseconds(1)},
                               {name + ".count", std::ssize(samples)}});
}

void AddFigures(const Heat& heat, const Tally& tally, Record& record) {
  record.push_back({"jumps", std::ssize(tally.whole_block)});
  AddSpread("block_ms", tally.whole_block, record);
  AddSpread("first_frame_ms", tally.first_frame, record);
  const Heat::Reading after = heat.after.value_or(heat.before);
  const ArmFileSystem::Stats& first = heat.before.disks;
  const ArmFileSystem::Stats& last = after.disks;
  const absl::Duration length = after.when - heat.before.when;
  const int64_t reads = last.reads - first.reads;
  record.insert(
      record.end(),
      {{"stalls", tally.stalls},
       {"refused", tally.refused},
       {"ended", tally.ended},
       {"failed_jumps", tally.failed_jumps},
       {"blocks", tally.blocks},
       {"corrupt_blocks", tally.corrupt_blocks},
       {"seconds", Rounded(absl::ToDoubleSeconds(length))},
       {"server_cores",
        Rounded(absl::FDivDuration(after.cpu - heat.before.cpu, length))},
       {"disk.busy",
        Rounded(absl::FDivDuration(last.busy - first.busy,
                                   length * heat.contender.disks->disks()))},
       {"disk.reads", reads},
       {"disk.seeks", last.seeks - first.seeks},
       {"disk.mean_late_ms",
        Rounded(absl::ToDoubleMilliseconds((last.late - first.late) /
                                           std::max<int64_t>(reads, 1)))}});
  for (const auto& [name, why] : {std::pair("first_refusal", tally.refusal),
                                  {"first_failed_jump", tally.jump_failure},
                                  {"first_ending", tally.ending}}) {
    if (why.ok()) continue;
    const std::string text(absl::StripAsciiWhitespace(why.message()));
    record.push_back({name, text});
    std::cerr << heat.contender.name << ", " << name << ": " << text << "\n";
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
         {"--jumps", &audience_.jumps, "For each server at each load"},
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
    const Library library(std::min(kMaxClips, disks), kLapsPerClip * disks);
    std::vector<Contender> contenders(servers_.size());
    for (size_t i = 0; i < servers_.size(); ++i) {
      std::cerr << "Starting " << servers_[i] << "\n";
      contenders[i].name = servers_[i];
      RETURN_IF_ERROR(
          SetUp(contenders[i], scratch.path() + "/" + servers_[i], library));
    }
    absl::Status outcome;
    const size_t at_once = in_turn_ ? 1 : contenders.size();
    for (double load : loads_) {
      for (size_t i = 0; i < contenders.size() && outcome.ok(); i += at_once) {
        outcome = Measure({&contenders[i], at_once}, load, library);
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
    ASSIGN_OR_RETURN(audience_.dwell, ForFlag("--dwell", ParseTime(dwell_)));
    ASSIGN_OR_RETURN(audience_.ramp, ForFlag("--ramp", ParseTime(ramp_)));
    audience_.seed = seed_;
    if (audience_.dwell == absl::ZeroDuration() || audience_.jumps < 1) {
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

  absl::Status SetUp(Contender& contender, const std::string& dir,
                     const Library& library) const {
    const int disks = disk_flags_.disks();
    const int nodes = std::min(kMaxStorageNodes, disks);
    ASSIGN_OR_RETURN(contender.disks,
                     ArmFileSystem::Mount(dir + "/disks", disks, timing_));
    if (contender.name != "segue") {
      const int copies = contender.name == "nginx-1" ? 1 : 2;
      ASSIGN_OR_RETURN(
          contender.make_player,
          StripeForRangePlayers(library, copies, nodes, *contender.disks));
      ASSIGN_OR_RETURN(contender.server,
                       Server::StartDiskNginx(dir, contender.disks->path()));
      return absl::OkStatus();
    }
    std::vector<std::string> flags = {absl::StrCat("--nodes=", nodes),
                                      "--network-nodes=2", "--cache-mb=0",
                                      "--survive=none"};
    for (int disk = 0; disk < disks; ++disk) {
      flags.push_back("--disk=" + contender.disks->Folder(disk));
    }
    contender.make_player = MakeStreamPlayer;
    ASSIGN_OR_RETURN(contender.server,
                     Server::StartSegue(segue_, dir, flags, library));
    return absl::OkStatus();
  }

  absl::Status Measure(absl::Span<const Contender> contenders, double load,
                       const Library& library) {
    audience_.viewers = static_cast<int>(ViewersAt(load));
    std::vector<Heat> heats;
    for (const Contender& contender : contenders) {
      heats.push_back(
          {contender, std::make_unique<Audience>(audience_, library,
                                                 contender.server->ports(),
                                                 contender.make_player)});
    }
    RETURN_IF_ERROR(Jump(heats, load));
    int64_t corrupt_blocks = 0;
    for (const Heat& heat : heats) {
      const Tally tally = heat.audience->Finish();
      Record& record = records_.emplace_back(
          Record{{"load", load},
                 {"server", heat.contender.name},
                 {"viewers", int64_t{audience_.viewers}},
                 {"dwell", absl::ToDoubleSeconds(audience_.dwell)}});
      AddFigures(heat, tally, record);
      plot_.Add(heat.contender.name, load,
                NumberIn(record, "block_ms.p99").value_or(0));
      corrupt_blocks += tally.corrupt_blocks;
    }
    RETURN_IF_ERROR(Save());
    return corrupt_blocks == 0
               ? absl::OkStatus()
               : absl::DataLossError("viewers were given wrong bytes");
  }

  // Fails only if it is interrupted. The meters count what is never answered.
  absl::Status Jump(std::vector<Heat>& heats, double load) const {
    const auto settled = [&heats] {
      return std::all_of(heats.begin(), heats.end(), [](const Heat& heat) {
        return heat.audience->state().settled;
      });
    };
    const absl::Duration poll = absl::Milliseconds(200);
    std::ignore = WaitUntil(settled, audience_.ramp + kFailedJump, poll);
    for (Heat& heat : heats) {
      heat.before = heat.Read();
      heat.audience->StartJumping();
    }
    Progress progress;
    const auto jumped = [&] {
      std::string line = absl::StrCat("Jumps at load ", load, ":");
      bool all = true;
      for (Heat& heat : heats) {
        const Audience::State state = heat.audience->state();
        if (state.jumped && !heat.after.has_value()) heat.after = heat.Read();
        all = all && state.jumped;
        absl::StrAppend(&line, " ", state.jumps, " on ", heat.contender.name);
      }
      progress.Show(line);
      return all;
    };
    RETURN_IF_ERROR(WaitUntil(jumped, absl::InfiniteDuration(), poll));
    std::ignore = WaitUntil(settled, kFailedJump, poll);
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

  ArmTiming timing_;
  std::vector<double> loads_;
  std::vector<std::string> servers_;
  Audience::Options audience_{.jumps = 1000};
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
