#include "tools/packager/probe.h"

#include "common/runtime/status.h"
#include "tools/packager/truncation.h"

namespace segue::packager {

absl::StatusOr<InputFile> Probe(const std::string& path,
                                const TimeCallback& progress) {
  ASSIGN_OR_RETURN(const MediaFile file, MediaFile::Open(path));
  if (file.size() == 0) return absl::InvalidArgumentError("the file is empty");
  RETURN_IF_ERROR(CheckNotTruncated(file));
  ASSIGN_OR_RETURN(const FfmpegResult probed,
                   RunFfprobe({"-of", "flat", "-show_entries", kProbeEntries},
                              path, progress));
  if (!probed.succeeded) {
    if (probed.input_ends_early && StartsLikeMp4(file)) {
      return TruncatedError("its index is missing");
    }
    return absl::InvalidArgumentError("not a video or audio file");
  }

  ASSIGN_OR_RETURN(InputFile input, ParseProbeReport(probed.output));
  input.path = path;
  input.duration_is_estimate = probed.duration_is_estimate;
  return input;
}

}  // namespace segue::packager
