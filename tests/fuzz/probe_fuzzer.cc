// ffprobe's description of a user's file.

#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/packager/probe_report.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const auto file = packager::ParseProbeReport(input);
  if (!file.ok()) return;
  SEGUE_CHECK(file->duration >= absl::ZeroDuration());
  SEGUE_CHECK(file->duration < absl::InfiniteDuration());
  for (const packager::InputStream& stream : file->streams) {
    SEGUE_CHECK(stream.height >= 0 && stream.channels >= 0);
    SEGUE_CHECK(stream.frames_per_second >= 0);
  }
}

}  // namespace segue
