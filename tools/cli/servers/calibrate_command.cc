#include <sys/stat.h>

#include <cmath>
#include <iostream>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "common/model/disk_model.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "storage_node/calibration/drive_probe.h"
#include "tools/cli/framework/flag_values.h"
#include "tools/cli/servers/commands.h"
#include "tools/cluster/settings.h"

namespace segue {
namespace {

constexpr const char* kKindNames[] = {"folder", "file", "device"};
// Seeks within less than this share of a drive are much shorter than usual.
constexpr int kNarrowSpan = 10;
// A positioning time above this means that the drive has a mechanical arm.
constexpr absl::Duration kMechanical = absl::Milliseconds(2);

struct DriveReport {
  DriveProbe probe;
  int64_t block_bytes = 0;
  absl::Duration slot;
  double stream_bytes_per_second = 0;
  // The streams that would fill every slot, and the number that is admitted.
  int64_t streams = 0;
  int64_t admitted_streams = 0;
  std::vector<std::string> notes;
};

// Asks the default policy, so that this figure always agrees with a cluster's.
absl::StatusOr<int64_t> AdmittedStreams(const std::string& drive_file,
                                        const DriveReport& report) {
  PolicyOptions options{.block_bytes = report.block_bytes};
  ASSIGN_OR_RETURN(options.disk_model, ParseDriveFile(drive_file));
  ASSIGN_OR_RETURN(const std::unique_ptr<Policy> policy, MakePolicy(options));
  policy->SetDisk(
      {.read_time = report.slot,
       .seek_share =
           options.disk_model.MeanCost(report.block_bytes).seek_share},
      absl::UnixEpoch());
  return policy->HeadroomFor(report.stream_bytes_per_second).streams;
}

std::vector<std::string> Notes(const DriveProbe& probe) {
  const Calibration& measured = probe.calibration;
  std::vector<std::string> notes;
  if (2 * measured.blank_reads > measured.reads) {
    notes.emplace_back(
        "Most of what was read is blank. Solid-state and thinly provisioned "
        "devices answer such reads faster than real ones.");
  }
  if (!probe.direct) {
    notes.emplace_back(
        "The file system has no direct I/O, so some reads may have come from "
        "memory.");
  }
  if (measured.positioning > kMechanical &&
      probe.span_bytes < probe.capacity_bytes / kNarrowSpan) {
    notes.push_back(absl::StrCat(
        "The reads lay within ", FormatBytes(probe.span_bytes), " of ",
        FormatBytes(probe.capacity_bytes),
        ". Seeks over a whole drive take longer; to time those, name its "
        "block device."));
  }
  return notes;
}

void PrintJson(const std::string& path, const DriveReport& report) {
  const Calibration& measured = report.probe.calibration;
  const auto millis = [](absl::Duration time) {
    return static_cast<double>(absl::ToInt64Microseconds(time)) / 1000;
  };
  using Json = nlohmann::ordered_json;
  const Json json = {
      {"path", path},
      {"kind", kKindNames[static_cast<int>(report.probe.kind)]},
      {"capacity_bytes", report.probe.capacity_bytes},
      {"positioning_ms", millis(measured.positioning)},
      {"bytes_per_second", std::llround(measured.bytes_per_second)},
      {"queue_depth", measured.queue_depth},
      {"block_bytes", report.block_bytes},
      {"slot_ms", millis(report.slot)},
      {"slowest_read_ms", millis(measured.slowest_block)},
      {"stream_bytes_per_second", report.stream_bytes_per_second},
      {"streams", report.streams},
      {"admitted_streams", report.admitted_streams},
      {"reads", measured.reads},
      {"notes", report.notes}};
  std::cout << json.dump(2, ' ', false, Json::error_handler_t::replace) << "\n";
}

void PrintText(const std::string& path, const DriveReport& report) {
  const Calibration& measured = report.probe.calibration;
  std::cout << absl::StrFormat(
      "%s, from %d reads:\n"
      "  positioning  %s\n"
      "  transfer     %s/s\n"
      "  slot         %s for a block of %s; the slowest took %s\n"
      "  capacity     %d streams at %s; admission takes %d, to allow for "
      "jumps\n",
      path, measured.reads, FormatTime(measured.positioning),
      FormatBytes(std::llround(measured.bytes_per_second)),
      FormatTime(report.slot), FormatBytes(report.block_bytes),
      FormatTime(measured.slowest_block), report.streams,
      FormatRate(report.stream_bytes_per_second), report.admitted_streams);
  if (measured.queue_depth > 1) {
    std::cout << absl::StrFormat("  queue depth  %d reads in flight\n",
                                 measured.queue_depth);
  }
  for (const std::string& note : report.notes) std::cout << note << "\n";
}

class CalibrateCommand final : public Command {
 public:
  Description Describe() override {
    return {
        "calibrate",
        "Measure a drive, harmlessly, and say how many streams it carries",
        {"segue calibrate /mnt/a",
         "segue calibrate /dev/sdb --rate 8Mbps -o drive.txt"},
        {{"path", &path_,
          "A block device or a large file, which is only read, or a "
          "folder, which gets a scratch file for the while",
          true},
         {"--rate", &rate_, "The bit rate to count streams at"},
         {"--block-size", &block_size_, "The cluster's block size"},
         {"--seconds", &time_, "About how long to measure for, at most"},
         {"-o,--output", &output_, "Also write a drive file, for --disk-model"},
         {"--json", &json_, "Report as JSON"}}};
  }

  absl::Status Run() override {
    DriveReport report;
    ASSIGN_OR_RETURN(report.stream_bytes_per_second,
                     ForFlag("--rate", ParseBytesPerSecond(rate_)));
    ASSIGN_OR_RETURN(const CalibrationOptions options, ReadOptions());
    RETURN_IF_ERROR(CheckOutput());
    ASSIGN_OR_RETURN(report.probe, ProbeDrive(path_, options));
    report.block_bytes = options.block_bytes;
    report.slot = report.probe.calibration.ReadTime(options.block_bytes);
    report.streams = static_cast<int64_t>(
        static_cast<double>(options.block_bytes) /
        absl::ToDoubleSeconds(report.slot) / report.stream_bytes_per_second);
    report.notes = Notes(report.probe);
    const std::string drive_file =
        ToDriveFile(report.probe.calibration, report.probe.capacity_bytes);
    ASSIGN_OR_RETURN(report.admitted_streams,
                     AdmittedStreams(drive_file, report));
    if (!output_.empty()) RETURN_IF_ERROR(WriteTextFile(output_, drive_file));
    (json_ ? PrintJson : PrintText)(path_, report);
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<CalibrationOptions> ReadOptions() const {
    CalibrationOptions options;
    ASSIGN_OR_RETURN(options.block_bytes, ParseBlockSize(block_size_));
    ASSIGN_OR_RETURN(options.time, ForFlag("--seconds", ParseTime(time_)));
    if (options.time <= absl::ZeroDuration() ||
        options.time > absl::Minutes(1)) {
      return UsageError("--seconds must be above 0 and at most 60");
    }
    options.max_reads = static_cast<int>(
        kReadsPerSecond * std::ceil(absl::ToDoubleSeconds(options.time)));
    return options;
  }

  // A mistyped --output must not overwrite video or a device.
  absl::Status CheckOutput() const {
    struct stat info {};
    if (output_.empty() || stat(output_.c_str(), &info) != 0 ||
        (S_ISREG(info.st_mode) &&
         (info.st_size == 0 ||
          ParseDriveFile(ReadTextFile(output_).value_or("")).ok()))) {
      return absl::OkStatus();
    }
    return absl::AlreadyExistsError(absl::StrCat(
        output_, " exists and is not a drive file; choose another --output"));
  }

  // Bounds what is written to the scratch file of a fast drive.
  static constexpr int kReadsPerSecond = 64;

  std::string path_;
  std::string rate_ = "200KiB/s";
  std::string block_size_ = "256KiB";
  std::string time_ = "3";
  std::string output_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeCalibrateCommand() {
  return std::make_unique<CalibrateCommand>();
}

}  // namespace segue
