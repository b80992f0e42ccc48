#include "tools/cli/clips/title_report.h"

#include <iostream>
#include <memory>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/model/clip_summary.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/progress.h"

namespace segue {
namespace {

const char* StepName(TitleStep step) {
  if (step == TitleStep::kPackaging) return "packaging";
  return step == TitleStep::kStoring ? "storing" : "making renditions";
}

// Prints "  and 2 sound tracks: en, de (Commentary)".
template <typename Tracks>
void PrintTracks(const Tracks& tracks, const char* kind) {
  const auto name = [](std::string* out, const auto& track) {
    absl::StrAppend(out, track.id());
    if (!track.title().empty()) absl::StrAppend(out, " (", track.title(), ")");
  };
  std::cout << "  and " << tracks.size() << " " << kind
            << (tracks.size() == 1 ? " track: " : " tracks: ")
            << absl::StrJoin(tracks, ", ", name) << "\n";
}

}  // namespace

TitleCallbacks ReportOnTerminal(const std::string& name) {
  const auto progress = std::make_shared<Progress>();
  return {.progress =
              [name, progress](TitleStep step, double share) {
                progress->Show(absl::StrCat(name, ": ", StepName(step)), share);
              },
          .notice =
              [name, progress](const std::string& notice) {
                progress->Clear();
                std::cerr << name << ": " << notice << "\n";
              }};
}

void PrintStored(const v1::Clip& clip) {
  const v1::ClipSummary& summary = clip.summary();
  std::cout << "Stored " << clip.name() << ": "
            << FormatTime(absl::Microseconds(summary.duration_us())) << ", "
            << FormatBytes(summary.video_bytes()) << "\n";
  for (const v1::Rendition& rendition : summary.renditions()) {
    const v1::ClipSummary& lower = rendition.summary();
    std::cout << "  and " << lower.width() << "x" << lower.height() << " at "
              << FormatRate(static_cast<double>(MeanBitsPerSecond(lower)) / 8)
              << ", " << FormatBytes(lower.video_bytes()) << "\n";
  }
  if (summary.audio_tracks_size() > 1) {
    PrintTracks(summary.audio_tracks(), "sound");
  }
  if (summary.subtitles_size() > 0) {
    PrintTracks(summary.subtitles(), "subtitle");
  }
  if (const int count = summary.chapters_size(); count > 0) {
    std::cout << "  and " << count
              << (count == 1 ? " chapter\n" : " chapters\n");
  }
  std::cout.flush();
}

}  // namespace segue
