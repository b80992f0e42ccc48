// Collects the cues that a reader finds, and puts them in order.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/model/web_vtt.h"

namespace segue::subtitles {

struct Cues {
  // By rising start. They may overlap, but none begins before 0.
  std::vector<TextCue> list;
  // What was assumed or left out, one line each.
  std::vector<std::string> notices;
};

class CueList {
 public:
  // Takes plain text. `line` is 0 for a cue that is not from a text file.
  void Add(absl::Duration from, absl::Duration until, absl::string_view text,
           int line = 0);

  // Leaves out repeats, which ASS files have for each layer of an effect.
  Cues Finish() &&;

 private:
  std::vector<TextCue> cues_;
  int backward_cues_ = 0;
  int first_backward_line_ = 0;
};

// "1 cue", "2 cues"
std::string CountOfCues(int count);

}  // namespace segue::subtitles
