// Reads and writes the WebVTT in which subtitles are stored and served.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

struct TextCue {
  bool operator==(const TextCue&) const = default;

  // In whole milliseconds, with `from` before `until`.
  absl::Duration from;
  absl::Duration until;
  // Plain UTF-8, in lines that are not empty, with "\n" between them.
  std::string text;
};

// "01:02:03.456"
std::string FormatCueTime(absl::Duration time);

// Escapes `&`, `<` and `>`, so that no player takes the text for markup.
// `header` is a line to go after the first, or is empty.
std::string WriteWebVtt(const std::vector<TextCue>& cues,
                        absl::string_view header = "");

// Reads only what WriteWebVtt() writes without a header, and otherwise fails
// with DataLoss. Users' files are read by tools/subtitles.
absl::StatusOr<std::vector<TextCue>> ReadStoredWebVtt(absl::string_view text);

}  // namespace segue
