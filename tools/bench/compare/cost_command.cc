#include <iostream>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/commands.h"
#include "tools/bench/compare/downloads.h"
#include "tools/bench/compare/servers.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/system/interrupt.h"
#include "tools/system/scratch_dir.h"

namespace segue::compare {
namespace {

constexpr int kConnections = 16;
constexpr int kObjects = Downloads::kClipsPerConnection * kConnections;
constexpr int64_t kMaxObjectBytes = 16 << 20;
// In memory, so that no server waits for a disk.
constexpr char kMemoryFolder[] = "/dev/shm";

absl::Status WriteFiles(const std::vector<BenchClip>& clips,
                        const std::string& root) {
  for (size_t clip = 0; clip < clips.size(); ++clip) {
    const std::string path = root + PathOf(clips[clip]);
    RETURN_IF_ERROR(MakeFolder(path.substr(0, path.rfind('/'))));
    RETURN_IF_ERROR(
        ReplaceFile(path, ReadBlocks(clip, 0, clips[clip].blocks())));
  }
  return absl::OkStatus();
}

class CostCommand final : public Command {
 public:
  Description Describe() override {
    return {"cost",
            "Measure the bytes that Segue and nginx serve in a CPU second",
            {"compare cost",
             "compare cost --sizes 4MiB --servers segue-storage,nginx-proxy"},
            {{"--sizes", &sizes_, "Of the objects, in multiples of 256KiB"},
             {"--servers", &servers_, "Which to measure, one after another"},
             {"--seconds", &seconds_, "For each figure"},
             {"--json", &json_, "Report as JSON"},
             SegueFlag(segue_)}};
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(
        const std::vector<std::string> servers,
        ChooseFrom(absl::StrSplit(kServers, ','), "--servers", servers_));
    ASSIGN_OR_RETURN(length_, ForFlag("--seconds", ParseTime(seconds_)));
    if (length_ == absl::ZeroDuration()) {
      return UsageError("--seconds must be above 0");
    }
    std::vector<int64_t> sizes;
    for (absl::string_view text : absl::StrSplit(sizes_, ',')) {
      ASSIGN_OR_RETURN(const int64_t size,
                       ForFlag("--sizes", ParseBytes(text)));
      if (size == 0 || size % kBlockBytes != 0 || size > kMaxObjectBytes) {
        return UsageError("--sizes must be multiples of 256KiB, up to 16MiB");
      }
      sizes.push_back(size);
    }
    CatchInterrupts();
    std::vector<Record> records;
    for (int64_t size : sizes) {
      const std::vector<BenchClip> clips =
          MakeClips(kObjects, size / kBlockBytes);
      std::map<std::string, size_t> rows;
      for (const std::string& name : servers) {
        std::cerr << "Measuring " << name << " with " << FormatBytes(size)
                  << "\n";
        rows[name] = records.size();
        Record& record = records.emplace_back(
            Record{{"object_bytes", size}, {"server", name}});
        RETURN_IF_ERROR(Annotate(Measure(name, clips, record), name));
      }
      for (const auto& [own, peer] : {std::pair("segue-cache", "nginx-files"),
                                      {"segue-storage", "nginx-proxy"}}) {
        if (!rows.contains(own) || !rows.contains(peer)) continue;
        const double ratio = NumberIn(records[rows[own]], kFigure).value_or(0) /
                             NumberIn(records[rows[peer]], kFigure).value_or(0);
        records[rows[own]].push_back({"times_nginx", Rounded(ratio)});
      }
    }
    Print(records,
          {"object_bytes", "server", "objects", "mb_per_second", "server_cores",
           kFigure, "times_nginx"},
          json_);
    return absl::OkStatus();
  }

 private:
  static constexpr char kServers[] =
      "segue-cache,nginx-files,segue-storage,nginx-proxy";
  static constexpr char kFigure[] = "mb_per_cpu_second";

  // The client connects to the last one, which may be a proxy for the others.
  using Servers = std::vector<std::unique_ptr<Server>>;

  absl::StatusOr<Servers> Start(const std::string& name,
                                const std::vector<BenchClip>& clips,
                                const std::string& dir) const {
    Servers servers(1);
    if (absl::StartsWith(name, "segue")) {
      const int64_t room_mb =
          2 * (kObjects * clips[0].index.video_bytes() >> 20) + 16;
      ASSIGN_OR_RETURN(servers[0],
                       Server::StartSegue(
                           segue_, dir,
                           {"--nodes=2", "--disks-per-node=2",
                            "--network-nodes=1", "--disk-model=none",
                            absl::StrCat("--disk-size=", room_mb / 2, "MiB"),
                            absl::StrCat("--cache-mb=",
                                         name == "segue-cache" ? room_mb : 0)},
                           clips));
      return servers;
    }
    RETURN_IF_ERROR(WriteFiles(clips, dir + "/files"));
    ASSIGN_OR_RETURN(servers[0],
                     Server::StartFileNginx(dir + "/origin", dir + "/files"));
    if (name == "nginx-proxy") {
      ASSIGN_OR_RETURN(auto proxy,
                       Server::StartProxyNginx(dir + "/proxy", *servers[0]));
      servers.push_back(std::move(proxy));
    }
    return servers;
  }

  absl::Status Measure(const std::string& name,
                       const std::vector<BenchClip>& clips,
                       Record& record) const {
    ASSIGN_OR_RETURN(const ScratchDir scratch,
                     ScratchDir::Create(kMemoryFolder));
    ASSIGN_OR_RETURN(const Servers servers, Start(name, clips, scratch.path()));
    const auto cpu_time = [&servers] {
      absl::Duration sum;
      for (const auto& server : servers) sum += server->CpuTime();
      return sum;
    };
    Downloads downloads(clips, servers.back()->ports()[0]);
    // Fills the cache, and lets the connections' windows grow.
    RETURN_IF_ERROR(
        downloads.Measure(length_ / 10, int64_t{2} * kObjects, cpu_time)
            .status());
    ASSIGN_OR_RETURN(const Downloads::Figures figures,
                     downloads.Measure(length_, kObjects, cpu_time));
    record.insert(
        record.end(),
        {{"objects", figures.objects},
         {"mb_per_second", Rounded(figures.mb_per_second)},
         {"server_cores", Rounded(figures.server_cores)},
         {kFigure, Rounded(figures.mb_per_second / figures.server_cores)}});
    return absl::OkStatus();
  }

  std::string sizes_ = "256KiB,4MiB";
  std::string servers_ = kServers;
  std::string seconds_ = "10";
  bool json_ = false;
  std::string segue_;

  absl::Duration length_;
};

}  // namespace

std::unique_ptr<Command> MakeCostCommand() {
  return std::make_unique<CostCommand>();
}

}  // namespace segue::compare
