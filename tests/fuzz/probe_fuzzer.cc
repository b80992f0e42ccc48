// ffprobe's description of a user's file.

#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/packager/probe_report.h"
#include "tools/packager/titles.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const auto file = packager::ParseProbeReport(input);
  if (!file.ok()) return;
  SEGUE_CHECK(file->duration >= absl::ZeroDuration());
  SEGUE_CHECK(file->duration < absl::InfiniteDuration());
  v1::ClipSummary summary;
  packager::AddChapters(file->chapters, absl::ZeroDuration(), absl::Hours(1),
                        summary);
  int64_t last_us = 0;
  for (const v1::Chapter& chapter : summary.chapters()) {
    SEGUE_CHECK(chapter.at_us() >= last_us);
    SEGUE_CHECK(chapter.title().size() <= kMaxTitleBytes);
    last_us = chapter.at_us();
  }
  // A title that is not UTF-8 would fail to parse.
  SEGUE_CHECK(summary.ParseFromString(summary.SerializeAsString()));
  for (const packager::InputStream& stream : file->streams) {
    SEGUE_CHECK(stream.height >= 0 && stream.channels >= 0);
    SEGUE_CHECK(stream.frames_per_second >= 0);
  }
}

}  // namespace segue
