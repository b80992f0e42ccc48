#include <iostream>

#include "absl/strings/str_cat.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/commands.h"
#include "tools/bench/compare/downloads.h"
#include "tools/bench/compare/fio.h"
#include "tools/bench/compare/servers.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/system/interrupt.h"
#include "tools/system/scratch_dir.h"

namespace segue::compare {
namespace {

constexpr int kMaxDepth = 256;
constexpr int64_t kLeastClipBytes = 4 << 20;
constexpr int64_t kMaxBytes = int64_t{256} << 30;
// 8 Mb/s, which is high enough for the longest stripe unit.
constexpr double kClipBytesPerSecond = 1e6;

class DownloadsCommand final : public Command {
 public:
  Description Describe() override {
    return {
        "downloads",
        "Measure downloads from a real disk, beside fio on the same disk",
        {"compare downloads /mnt/disk",
         "compare downloads /mnt/disk --size 16GiB --seconds 30"},
        {{"folder", &folder_, "On the disk to measure; it is left as it was",
          true},
         {"--size", &size_, "Of all the clips together, and of fio's file"},
         {"--depth", &depth_, "Downloads at once, and fio's reads in flight"},
         {"--seconds", &seconds_, "For each figure"},
         {"--json", &json_, "Report as JSON"},
         SegueFlag(segue_)}};
  }

  absl::Status Run() override {
    RETURN_IF_ERROR(ReadFlags());
    RETURN_IF_ERROR(CanRunFio());
    CatchInterrupts();
    ASSIGN_OR_RETURN(const Downloads::Figures segue, MeasureSegue());
    ASSIGN_OR_RETURN(const FioFigures fio, MeasureFio());
    Print({{{"server", "segue"},
            {"read_bytes", stripe_bytes_},
            {"depth", int64_t{depth_}},
            {"mb_per_second", Rounded(segue.mb_per_second)},
            {"times_fio", Rounded(segue.mb_per_second / fio.mb_per_second)},
            {"server_cores", Rounded(segue.server_cores)},
            {"client_cores", Rounded(segue.client_cores)},
            {"objects", segue.objects}},
           {{"server", "fio"},
            {"read_bytes", stripe_bytes_},
            {"depth", int64_t{depth_}},
            {"mb_per_second", Rounded(fio.mb_per_second)},
            {"server_cores", Rounded(fio.cores)}}},
          {"server", "read_bytes", "depth", "mb_per_second", "times_fio",
           "server_cores", "client_cores"},
          json_);
    return absl::OkStatus();
  }

 private:
  int64_t ClipCount() const {
    return int64_t{Downloads::kClipsPerConnection} * depth_;
  }

  absl::Status ReadFlags() {
    ASSIGN_OR_RETURN(bytes_, ForFlag("--size", ParseBytes(size_)));
    ASSIGN_OR_RETURN(length_, ForFlag("--seconds", ParseTime(seconds_)));
    if (length_ == absl::ZeroDuration()) {
      return UsageError("--seconds must be above 0");
    }
    if (depth_ < 1 || depth_ > kMaxDepth) {
      return UsageError(absl::StrCat("--depth must be from 1 to ", kMaxDepth));
    }
    const int64_t least = ClipCount() * kLeastClipBytes;
    if (bytes_ < least || bytes_ > kMaxBytes) {
      return UsageError(absl::StrCat("at this --depth, --size must be from ",
                                     FormatBytes(least), " to ",
                                     FormatBytes(kMaxBytes)));
    }
    return absl::OkStatus();
  }

  // Sets `stripe_bytes_`. The cluster and its data are gone when it returns.
  absl::StatusOr<Downloads::Figures> MeasureSegue() {
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create(folder_));
    const std::string disk = scratch.path() + "/disk";
    RETURN_IF_ERROR(MakeFolder(disk));
    std::cerr << "Storing " << FormatBytes(bytes_) << "\n";
    const std::vector<BenchClip> clips = MakeClips(
        ClipCount(), bytes_ / ClipCount() / kBlockBytes, kClipBytesPerSecond);
    // The data file also holds the clips' indexes, and the node's own reserve.
    const int64_t disk_mib = ((bytes_ + bytes_ / 8) >> 20) + 128;
    ASSIGN_OR_RETURN(
        const std::unique_ptr<Server> server,
        Server::StartSegue(
            segue_, scratch.path(),
            {"--nodes=1", "--network-nodes=1", "--cache-mb=0", "--disk=" + disk,
             absl::StrCat("--disk-size=", disk_mib, "MiB")},
            clips, /*copies=*/1));
    stripe_bytes_ = server->stripe_bytes();

    std::cerr << "Measuring segue\n";
    const auto cpu_time = [&server] { return server->CpuTime(); };
    Downloads downloads(clips, server->ports()[0]);
    // Lets the connections' windows grow.
    RETURN_IF_ERROR(downloads.Measure(length_ / 10, 0, cpu_time).status());
    return downloads.Measure(length_, depth_, cpu_time);
  }

  absl::StatusOr<FioFigures> MeasureFio() const {
    ASSIGN_OR_RETURN(const ScratchDir scratch, ScratchDir::Create(folder_));
    std::cerr << "Measuring fio\n";
    return RunFio(
        {scratch.path() + "/file", bytes_, stripe_bytes_, depth_, length_});
  }

  std::string folder_;
  std::string size_ = "4GiB";
  int depth_ = 16;
  std::string seconds_ = "10";
  bool json_ = false;
  std::string segue_;

  int64_t bytes_ = 0;
  absl::Duration length_;
  int64_t stripe_bytes_ = 0;
};

}  // namespace

std::unique_ptr<Command> MakeDownloadsCommand() {
  return std::make_unique<DownloadsCommand>();
}

}  // namespace segue::compare
