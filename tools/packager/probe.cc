#include "tools/packager/probe.h"

#include "common/runtime/status.h"
#include "tools/packager/truncation.h"

namespace segue::packager {

absl::StatusOr<InputFile> Probe(const std::string& path, bool salvage,
                                const TimeCallback& progress) {
  ASSIGN_OR_RETURN(const MediaFile file, MediaFile::Open(path));
  if (file.size() == 0) return absl::InvalidArgumentError("the file is empty");
  const absl::Status whole = CheckNotTruncated(file);
  ASSIGN_OR_RETURN(const FfmpegResult probed,
                   RunFfprobe({"-of", "flat", "-show_entries", kProbeEntries},
                              path, progress));
  if (!probed.succeeded) {
    if (probed.input_ends_early && StartsLikeMp4(file)) {
      return UnsalvageableError("its index is missing");
    }
    if (!whole.ok()) return UnsalvageableError("too little of it is left");
    return absl::InvalidArgumentError("not a video or audio file");
  }

  if (!salvage) RETURN_IF_ERROR(whole);

  ASSIGN_OR_RETURN(InputFile input, ParseProbeReport(probed.output));
  input.path = path;
  input.duration_is_estimate = probed.duration_is_estimate;
  input.truncated = !whole.ok();
  for (InputStream& stream : input.streams) {
    stream.has_decoder = !probed.undecodable_streams.contains(stream.index);
  }
  return input;
}

}  // namespace segue::packager
