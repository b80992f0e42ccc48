#include "tools/packager/probe.h"

#include "common/runtime/status.h"
#include "tools/packager/truncation.h"

namespace segue::packager {

absl::StatusOr<Source> Probe(const std::string& path,
                             const TimeCallback& progress) {
  ASSIGN_OR_RETURN(const MediaFile file, MediaFile::Open(path));
  if (file.size() == 0) return absl::InvalidArgumentError("the file is empty");
  RETURN_IF_ERROR(CheckContainerIsWhole(file));
  ASSIGN_OR_RETURN(const FfmpegResult probed,
                   RunFfprobe({"-of", "flat", "-show_entries", kProbeEntries},
                              path, progress));
  if (!probed.succeeded) {
    if (probed.input_ends_early && StartsLikeMp4(file)) {
      return Truncated("its index is missing");
    }
    return absl::InvalidArgumentError("not a video or audio file");
  }

  ASSIGN_OR_RETURN(Source source, ParseProbeReport(probed.output));
  source.path = path;
  source.duration_is_estimate = probed.duration_is_estimate;
  return source;
}

}  // namespace segue::packager
