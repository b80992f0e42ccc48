#include "storage_node/calibration/stored_calibration.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "storage_node/calibration/calibration.h"
#include "storage_node/calibration/drive_probe.h"
#include "storage_node/io/disk_file.h"

namespace segue {
namespace {

absl::StatusOr<Calibration> Measure(const std::string& path, Device& device,
                                    int64_t capacity_bytes, bool empty,
                                    int64_t block_bytes) {
  // The node is waiting to start, and the running average refines the result.
  const CalibrationOptions options = {
      .block_bytes = block_bytes,
      .time = absl::Seconds(2),
      .max_reads = 32,
      .max_run_bytes = std::min<int64_t>(8 << 20, capacity_bytes / 128)};
  if (empty) {
    return CalibrateByWriting(
        device, {kFirstDataByte, capacity_bytes - kFirstDataByte}, options);
  }
  ASSIGN_OR_RETURN(const DriveProbe probe, ProbeDrive(path, options));
  // Space that was never written answers far faster than video does.
  if (2 * probe.calibration.blank_reads > probe.calibration.reads) {
    return absl::FailedPreconditionError("most of the places read were blank");
  }
  return probe.calibration;
}

// Whether this is a quick drive's measurement that did not try a deep queue.
bool LacksQueueDepth(const std::string& text, int64_t block_bytes) {
  const absl::StatusOr<DiskModel> model = ParseDriveFile(text);
  return model.ok() && !absl::StrContains(text, "queue-depth") &&
         model->MeanReadTime(block_bytes) < kQuickBlockRead;
}

}  // namespace

std::string CalibrationKey(uint64_t serial) {
  return absl::StrCat("calibration/", KeyPart(serial));
}

absl::StatusOr<DiskModel> MeasuredModel(RecordStore& index,
                                        const std::string& path, Device& device,
                                        const v1::DiskLabel& label, bool empty,
                                        int64_t block_bytes,
                                        const DiskModel& guess) {
  const std::string key = CalibrationKey(label.serial());
  absl::StatusOr<std::string> text = index.Get(key);
  if (absl::IsNotFound(text.status()) ||
      (text.ok() && LacksQueueDepth(*text, block_bytes))) {
    const absl::StatusOr<Calibration> measured =
        Measure(path, device, label.capacity_bytes(), empty, block_bytes);
    if (measured.ok()) {
      LogInfo("disk measured",
              {{"path", path},
               {"positioning", FormatTime(measured->positioning)},
               {"rate", FormatRate(measured->bytes_per_second)},
               {"queue_depth", measured->queue_depth},
               {"slot", FormatTime(measured->ReadTime(block_bytes))}});
      text = ToDriveFile(*measured, label.capacity_bytes());
      RETURN_IF_ERROR(index.Write({{key, *text}}));
    } else {
      LogWarning("cannot measure the disk",
                 {{"path", path}, {"cause", measured.status().message()}});
      if (!text.ok()) return guess;
    }
  }
  RETURN_IF_ERROR(text.status());
  absl::StatusOr<DiskModel> model = ParseDriveFile(*text);
  RETURN_IF_ERROR(Annotate(model.status(),
                           absl::StrCat("the stored measurement of ", path)));
  model->name = kMeasuredModel;
  model->delays = false;
  return model;
}

}  // namespace segue
