// Subtitle files, subtitle packets, stored WebVTT and language tags.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/model/web_vtt.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/subtitles/language.h"
#include "tools/subtitles/packets.h"
#include "tools/subtitles/sidecar.h"

namespace segue {
namespace {

void CheckStorable(const absl::StatusOr<subtitles::Cues>& cues) {
  if (!cues.ok()) return;
  SEGUE_CHECK(std::ranges::is_sorted(cues->list, {}, &TextCue::from));
  const std::string stored = WriteWebVtt(cues->list);
  SEGUE_CHECK(!absl::StrContains(stored, '<'));
  SEGUE_CHECK(!absl::StrContains(stored, '\r'));
  SEGUE_CHECK(DecodeText(stored).ok());
  const absl::StatusOr<std::vector<TextCue>> read = ReadStoredWebVtt(stored);
  SEGUE_CHECK(read.ok() && *read == cues->list);
}

}  // namespace

void Fuzz(absl::string_view input) {
  CheckStorable(subtitles::ReadSubtitles(input));
  CheckStorable(subtitles::ReadSubtitles(input, "GBK"));

  const std::pair<std::string, std::string> halves =
      absl::StrSplit(input, absl::MaxSplits('|', 1));
  for (const char* codec : {"subrip", "ass", "mov_text"}) {
    CheckStorable(subtitles::ReadPackets({codec, halves.first, halves.second},
                                         absl::Seconds(1), ""));
  }
  if (const auto cues = ReadStoredWebVtt(input); cues.ok()) {
    for (const TextCue& cue : *cues) SEGUE_CHECK(cue.from < cue.until);
  }
  if (const auto tag = LanguageTag(input)) {
    SEGUE_CHECK(LanguageTag(*tag) == tag);
  }
}

}  // namespace segue
